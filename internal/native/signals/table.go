package signals

// C runs the code of this file: on its own threads, in signal handlers and in forked children,
// where there is no goroutine. So every function here is nosplit and norace and calls only its
// like, and none allocates or stores a pointer. That also keeps Go from preempting the lock's holder.
// Results go through pointers, as nosplit allows 800 bytes of stack in all, also without optimization.

// An entry has all that is known of one signal. The kernel's action follows from it.
type entry struct {
	sig       int
	gos       action // what Go's runtime has asked for
	asked     action // what C has asked for and been granted, or else the zero action
	base      action // asked, as it was when Python started
	lent      bool   // Python code has asked for the signal
	installed action // what the kernel was last seen to have
}

var table [limit]entry

// These change only when an interpreter starts or stops, or before libc is redirected.
var (
	// goAction runs Go's handler, which is the same for every signal.
	goAction action
	// redirected says that libc's sigaction leads here.
	redirected bool
	// owned says that Initialize started the interpreter, so that Lend tells its wishes from C's.
	owned bool
	// quietWrites has the signals of failedWrite dropped outside Go code, where Go would end the
	// process. SIG_IGN would not do: Go would lose them, and so would every program that it starts.
	quietWrites bool
	// pythonHandler is the C function that Python installs for all of its handlers.
	pythonHandler uintptr
	// mainThread is the id of the thread that runs Python's handlers, or 0.
	mainThread uintptr
)

// A change is something that happens to an entry.
type change int

const (
	query    change = iota // nothing
	byC                    // C installs an action
	byGo                   // Go's runtime does
	lend                   // Python code is about to
	starting               // an interpreter starts
	stopped                // it has stopped
)

// apply makes a change as one step. Unless old is nil, it gets what C would have found before.
//
//go:nosplit
//go:norace
func (e *entry) apply(c change, a, old *action) {
	mask := lock()
	e.report(old)
	switch c {
	case byC:
		e.request(a)
	case byGo:
		e.gos, e.asked, e.base, e.lent = *a, action{}, action{}, false
		if a.handler > ignoreHandler && a.handler != goAction.handler {
			// In a C program's library, signal.Stop puts back the handler that Notify found.
			e.gos = action{}
			e.request(a)
		}
	case lend:
		e.lent = true
	case starting:
		e.base = e.asked
	case stopped:
		e.asked, e.base, e.lent = e.base, action{}, false
	}
	if c != query {
		e.install()
	}
	unlock(mask)
}

// report gives the answer of sigaction. C finds what it has asked for, so it can save that,
// put it back or call it, whatever the kernel was really given.
//
//go:nosplit
//go:norace
func (e *entry) report(a *action) {
	if a == nil {
		return
	}
	*a = sigaction(e.sig, nil)
	switch {
	case *a != e.installed:
	case e.asked.handler != defaultHandler:
		*a = e.asked
	default:
		*a = e.gos
	}
}

//go:nosplit
//go:norace
func (e *entry) request(a *action) {
	if !owned {
		e.base = action{} // it may be the handler of the Python that now takes it back
	}
	if !e.grants(a.handler) {
		e.asked, e.lent = e.base, false
		return
	}
	e.asked = *a
	if a.handler == pythonHandler && standIns.toMain != 0 {
		e.asked.handler, e.asked.mask = standIns.toMain, catchable
	}
}

// grants reports whether C may have handler. If not, the signal is handled as it is without Python.
//
//go:nosplit
//go:norace
func (e *entry) grants(handler uintptr) bool {
	switch handler {
	case defaultHandler, goAction.handler, standIns.route:
		return false
	case standIns.toMain:
		return pythonHandler != 0 // a daemon thread may put it back after the stop
	case ignoreHandler:
		byPython := !owned || e.lent && !failedWrite.has(e.sig)
		return !e.goHandles() || byPython && !essential.has(e.sig)
	}
	// Go never preempts a thread again after one SIGURG that it has not seen. And C that can read
	// the kernel's action would take the route for the handler before its own, and call it for ever.
	return !e.isShared() || e.sig != sigURG && redirected
}

//go:nosplit
//go:norace
func (e *entry) goHandles() bool { return e.gos.handler > ignoreHandler }

// isShared reports whether Go must get the signal whenever it strikes in Go code.
//
//go:nosplit
//go:norace
func (e *entry) isShared() bool { return shared.has(e.sig) && e.goHandles() && !e.lent }

//go:nosplit
//go:norace
func (e *entry) isQuiet() bool { return quietWrites && failedWrite.has(e.sig) && e.goHandles() }

// install gives the kernel an action that does what was asked for, and is safe for Go.
//
//go:nosplit
//go:norace
func (e *entry) install() {
	a, after := e.asked, unrouted&^(1<<uint(e.sig-1))
	switch {
	case a.handler == defaultHandler && !e.isQuiet():
		a = e.gos
	case a.handler == ignoreHandler:
	case a.handler == defaultHandler, e.isShared():
		a = goAction
		a.handler = standIns.route
	default:
		// The handler must stay off goroutines' small stacks. It may go on to Go's, which needs
		// the siginfo, and does not expect to be interrupted by itself.
		a.flags = a.flags&^noChildWait | onStack | withInfo
		a.mask |= frequent
		if a.flags&oneShot != 0 && redirected { // the kernel would go back to its default, not to Go
			a.handler, a.flags, a.mask = standIns.route, a.flags&^oneShot, catchable
		} else if a.handler != standIns.toMain {
			after |= 1 << uint(e.sig-1)
		}
	}
	unrouted |= after
	sigaction(e.sig, &a)
	increment(&changes)
	unrouted = after
	e.installed = sigaction(e.sig, nil)
}
