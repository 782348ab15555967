// Package signals keeps Go's signals working while Python runs in the process.
//
// Any C code can change a handler, and nothing reports that it has. So a Guard
// compares the process's handlers with what it last saw, and repairs what Go cannot
// live with. A Thread does the same for what only a thread itself can see. Where both
// sides need a signal, a small handler in assembly picks between theirs: see route_linux.go.
//
// On a system without sigaction all of this does nothing.
package signals

import (
	"os/signal"
	"sync"
	"sync/atomic"
	"syscall"
	"time"
)

// Period is how often a Guard checks by itself.
const Period = 10 * time.Millisecond

// Current is the guard of the interpreter that runs.
var Current atomic.Pointer[Guard]

// A Guard looks after the process's handlers for one run of an interpreter.
type Guard struct {
	// owned says that we started the interpreter, and hear through Assign what its code
	// asks for. Otherwise Python may be behind any change, so fewer are undone.
	owned bool
	seen  [limit]atomic.Pointer[action] // as last found or left
	done  chan struct{}

	mu      sync.Mutex
	stopped bool
	host    [limit]action // what the program does without Python
	known   set           // the signals that have an entry in host
	lent    set           // those that Python's code has asked for
	handled set           // those of them that have Python's handler
	asked   [limit]action // for each that is lent
	python  action        // as Python installs its handler
}

// Start begins to guard. If owned is set, Python has not started yet, and the caller is
// locked to the OS thread that will be its main thread.
func Start(owned bool) *Guard {
	g := &Guard{owned: owned, done: make(chan struct{})}
	if owned {
		markMainThread()
	}
	for sig := range catchable.all {
		switch now, first := get(sig), atStart()[sig]; {
		case isSteered(now): // C has put it back since the last run
			g.setHost(sig, gosOwn())
		case owned || now.isGos():
			g.setHost(sig, now)
		case essential.has(sig) && first.isGos():
			g.setHost(sig, first)
		}
		g.repair(sig)
	}
	if catchable != 0 {
		go g.monitor()
	}
	return g
}

func (g *Guard) monitor() {
	ticker := time.NewTicker(Period)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			g.Check()
		case <-g.done:
			return
		}
	}
}

// Stop gives the program all of its handlers back. It may be called twice, and on nil.
func (g *Guard) Stop() {
	if g == nil {
		return
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.stopped {
		return
	}
	g.stopped = true
	close(g.done)
	for sig := range g.known.all {
		g.reclaim(sig)
	}
	forgetMainThread()
}

// Check repairs the handlers that have changed. It makes one system call for each
// signal. A nil Guard does nothing.
func (g *Guard) Check() {
	if g == nil {
		return
	}
	for sig := range catchable.all {
		if get(sig) != *g.seen[sig].Load() {
			g.locked(func() { g.repair(sig) })
		}
	}
}

func (g *Guard) locked(fn func()) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if !g.stopped {
		fn()
	}
}

// update installs what choose makes of sig's action. There is no compare-and-swap for
// that, so if somebody has come in between, it chooses again from what they left.
func (g *Guard) update(sig int, choose func(now action) action) {
	installed := get(sig)
	for next := choose(installed); next != installed; {
		replaced := swap(sig, next)
		expected := installed
		if installed = next; replaced != expected {
			next = choose(replaced)
		}
	}
	g.seen[sig].Store(&installed)
}

func (g *Guard) repair(sig int) {
	g.update(sig, func(now action) action { return g.repaired(sig, now) })
}

// repaired returns what sig's action should be, given what it is.
func (g *Guard) repaired(sig int, now action) action {
	if g.noteGosChange(sig, now) {
		return g.host[sig]
	}
	host, lent := g.host[sig], g.lent.has(sig)
	switch {
	case g.isAsked(sig, now):
		if g.handled.has(sig) { // signal.siginterrupt may have changed another flag
			now.flags, now.mask = now.flags|onStack|withInfo, g.asked[sig].mask
		}
		return now
	case g.known.has(sig) && now.handler == host.handler, isSteered(now):
		return host // C has put back what it once found, perhaps by signal(3), which loses the flags
	case isRouted(now):
		return gosAction(now.handler)
	case now.handler == ignoreHandler && (lent || !g.owned) && !essential.has(sig):
		return now
	case now.handler <= ignoreHandler:
		if g.leadsToGo(sig) || host.handler == ignoreHandler {
			return host
		}
		return now
	case shared.has(sig) && g.leadsToGo(sig) && !lent:
		// Go never preempts a thread again after one SIGURG that it has not seen. And a
		// route stays, so a fault would come back for ever to a handler that is for one use.
		if sig == sigURG || now.flags&oneShot != 0 {
			return host
		}
		return routed(host, now.handler)
	}
	// The signal is C's now. Its handler must stay off goroutines' small stacks, and may
	// go on to Go's, which needs the siginfo, and does not expect to be interrupted by itself.
	now.flags = now.flags&^noChildWait | onStack | withInfo
	now.mask |= frequent
	return now
}

// noteGosChange reports whether now can be the work of package os/signal, and if so
// makes it the host's action.
func (g *Guard) noteGosChange(sig int, now action) bool {
	switch {
	case now.isGos() && !isRouted(now), // Notify
		now.handler == ignoreHandler && signal.Ignored(syscall.Signal(sig)),
		g.host[sig].isGos() && goRestores(sig, now) && !g.isAsked(sig, now): // Stop or Reset
		g.setHost(sig, now)
		return true
	}
	return false
}

// leadsToGo reports whether the host's action is Go's, or a handler of the host's own C code
// that has to pass the signal on to Go's.
func (g *Guard) leadsToGo(sig int) bool {
	host := g.host[sig]
	return host.isGos() || host.handler > ignoreHandler && (essential|shared).has(sig) && atStart()[sig].isGos()
}

func (g *Guard) isAsked(sig int, a action) bool {
	return g.lent.has(sig) && a.handler == g.asked[sig].handler
}

func (g *Guard) setHost(sig int, a action) {
	if a.isGos() {
		// Go would end the process for one of these on a thread of Python's. SIG_IGN would
		// not do: Go code would lose the signal, and so would every program that it starts.
		if a = gosAction(a.handler); g.owned && failedWrite.has(sig) {
			a = routed(a, 0)
		}
	}
	g.host[sig], g.known = a, g.known|setOf(sig)
}

func (g *Guard) reclaim(sig int) { g.lend(sig, func() (action, bool) { return action{}, false }) }

// lend installs the action that ask returns, or if there is none, the host's.
func (g *Guard) lend(sig int, ask func() (action, bool)) {
	g.update(sig, func(now action) action {
		g.noteGosChange(sig, now)
		g.lent, g.handled = g.lent&^setOf(sig), g.handled&^setOf(sig)
		a, lent := ask()
		if !lent {
			return g.host[sig]
		}
		if g.asked[sig], g.lent = a, g.lent|setOf(sig); a.handler > ignoreHandler {
			g.handled |= setOf(sig)
		}
		return a
	})
}

// A Disposition is what Python code has asked to be done about a signal.
type Disposition int

// Default and Ignore have the values of SIG_DFL and SIG_IGN.
const (
	Default Disposition = iota
	Ignore
	Handle
)

// Assign gives sig to Python, or back to Go, in one step. To Python, Go's handling is
// the default. Go also keeps a signal that it needs and Python wants only to ignore.
func (g *Guard) Assign(sig int, d Disposition) {
	g.locked(func() {
		g.lend(sig, func() (action, bool) {
			if d == Handle {
				return steered(g.python), true
			}
			staysGos := d == Default || g.leadsToGo(sig) && (essential|failedWrite).has(sig)
			return action{handler: ignoreHandler}, !staysGos && g.host[sig].handler != ignoreHandler
		})
	})
}

// Reclaim gives sig back to the host.
func (g *Guard) Reclaim(sig int) { g.locked(func() { g.reclaim(sig) }) }

// LearnHandler calls install, which has Python install its handler for sig, and keeps
// that for Assign. The host has sig again afterwards.
func (g *Guard) LearnHandler(sig int, install func()) {
	g.locked(func() {
		install()
		g.python = get(sig)
		g.reclaim(sig)
	})
}

// HostIsGo reports whether Go handles sig when Python does not.
func (g *Guard) HostIsGo(sig int) (is bool) {
	g.locked(func() { is = g.host[sig].isGos() })
	return is
}

// AnyHandled reports whether Python has a handler for some signal.
func (g *Guard) AnyHandled() (some bool) {
	g.locked(func() { some = g.handled != 0 })
	return some
}

// RaiseInHost gives sig to the host's handler, even if Python has it, and reports
// whether that can be done. The process may end. The caller is locked to its OS thread.
func (g *Guard) RaiseInHost(sig int) (raised bool) {
	g.locked(func() {
		if raised = catchable.has(sig); raised {
			g.repair(sig)
			if g.lent.has(sig) {
				defer swap(sig, swap(sig, g.host[sig]))
			}
			raise(sig)
		}
	})
	return raised
}

// IsGos reports whether Go handles sig, and nobody else does.
func IsGos(sig int) bool {
	if !catchable.has(sig) {
		return false
	}
	now := get(sig)
	return now.isGos() && otherHandler(now) == 0
}

// Catchable yields the signals that a Guard looks after.
func Catchable(yield func(int) bool) { catchable.all(yield) }
