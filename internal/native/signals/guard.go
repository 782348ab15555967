// Package signals keeps Go's signals working while Python runs in the process.
//
// Every function of the C library that installs a handler does so through its sigaction. Protect
// redirects that function to a stand-in, so a handler is made safe before it is in force, as
// HotSpot's libjsig does for Java. table.go has the rules. A Thread looks after what only a thread
// itself can see.
//
// Where the system allows no redirection, Check applies the same rules after the fact. On a
// system without sigaction all of this does nothing.
package signals

import (
	"os/signal"
	"sync"
	"sync/atomic"
	"syscall"
)

// This cannot wait for Protect: a program may start Python by itself, long before it calls us.
func init() {
	// Go has SIGURG in every build mode, and C code that ran earlier is least likely to have taken it.
	goAction = sigaction(sigURG, nil)
	for sig := range table {
		table[sig].sig = sig
		if vital.has(sig) || catchable.has(sig) && sigaction(sig, nil).handler == goAction.handler {
			table[sig].gos, table[sig].installed = goAction, goAction
		}
	}
}

// Protect makes the handlers of the process safe for Go, from now until it ends.
var Protect = sync.OnceFunc(func() {
	redirect()
	adopt()
})

// adopt applies the rules to each action that has been changed without passing through here.
func adopt() {
	for sig := range catchable.all {
		now := sigaction(sig, nil)
		ignoredByGo := now.handler == ignoreHandler && signal.Ignored(syscall.Signal(sig))
		switch {
		case now == table[sig].installed:
		case now.handler == goAction.handler:
			table[sig].apply(byGo, &goAction, nil) // C may have put it back with other flags
		case ignoredByGo:
			table[sig].apply(byGo, &now, nil)
		default:
			table[sig].apply(byC, &now, nil)
		}
	}
}

var running atomic.Bool

// Check repairs what C has changed, if the system allows no redirection and Python is running.
func Check() {
	if !redirected && running.Load() {
		adopt()
	}
}

// Start notes the handlers for Stop, unless it has done so. If ours is set, Python has not
// started yet, and the caller is locked to the OS thread that will be its main thread.
func Start(ours bool) {
	Protect()
	if running.Swap(true) {
		return
	}
	adopt()
	owned = ours
	if ours {
		mainThread, quietWrites = threadID(), standIns.route != 0
	}
	for sig := range catchable.all {
		table[sig].apply(starting, nil, nil)
	}
}

// Reclaim has Python's handlers pass their signals on to Go, for Python will soon run none.
func Reclaim() { mainThread = 0 }

// Stop gives the program its handlers back. It may be called twice.
func Stop() {
	Check()
	if !running.Swap(false) {
		return
	}
	for sig := range catchable.all {
		if owned || table[sig].goHandles() {
			table[sig].apply(stopped, nil, nil)
		}
	}
	owned, pythonHandler, mainThread = false, 0, 0
}

// LearnHandler takes the handler that sig has for Python's, which is to run on its main thread.
func LearnHandler(sig int) { pythonHandler = handlerOf(sig) }

// Lend says that Python code is about to handle or ignore sig. It gets that signal wherever it
// strikes, until it sets SIG_DFL. sig is a valid signal.
func Lend(sig int) { table[sig].apply(lend, nil, nil) }

// AnyHandled reports whether Python code has a handler for some signal.
func AnyHandled() bool {
	for sig := range table {
		if table[sig].lent && table[sig].asked.handler > ignoreHandler {
			return true
		}
	}
	return false
}

// RaiseInHost gives sig to the program's own handler, even if Python has it, and reports
// whether that can be done. The process may end. The caller is locked to its OS thread.
func RaiseInHost(sig int) bool {
	if !catchable.has(sig) {
		return false
	}
	e := &table[sig]
	if e.lent {
		var pythons action
		e.apply(byC, &action{}, &pythons)
		defer e.apply(byC, &pythons, nil)
		defer Lend(sig)
	}
	raise(sig)
	return true
}

// IsGos reports whether Go handles sig, and nobody else does.
func IsGos(sig int) bool {
	return catchable.has(sig) && handlerOf(sig) == goAction.handler
}

func handlerOf(sig int) uintptr {
	var a action
	table[sig].apply(query, nil, &a)
	return a.handler
}
