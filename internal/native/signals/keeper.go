// Package signals shares a process's signals between Go and an embedded Python.
//
// Each has one handler a signal, and neither expects the other. So a signal is Go's
// until Python code asks for it, and goes back to Go afterwards. Where both need one,
// a small handler in assembly picks between theirs: see route_linux.go.
package signals

import (
	"runtime"
	"sync"
	"unsafe"

	"github.com/pysync/pysync/internal/native/dl"
)

// limit is above every signal's number.
const limit = 65

// An action is a struct sigaction. Every system puts the handler first, and the rest
// is only ever copied.
type action struct {
	handler uintptr
	rest    [31]uint64
}

const defaultHandler = 0 // SIG_DFL

// isGos reports whether a runs Go's handler, at least for Go code.
func (a action) isGos() bool {
	return runtime.FuncForPC(a.handler) != nil && !steered(a)
}

// A Keeper remembers what the host does on each signal while Python has it. On a
// system without sigaction it does nothing.
type Keeper struct {
	sigaction, sigaltstack, raise uintptr

	mu      sync.Mutex
	host    [limit]action
	lent    [limit]bool
	handled [limit]bool // lent, and Python has a handler for it
	stack   [3]uintptr  // a stack_t
}

// Keep notes every handler. The caller is locked to the OS thread that is about to
// become Python's main thread. symbol finds functions of the C library.
func Keep(symbol func(name string) uintptr) *Keeper {
	k := &Keeper{sigaction: symbol("sigaction"), sigaltstack: symbol("sigaltstack"), raise: symbol("raise")}
	for sig := 1; sig < limit; sig++ {
		k.host[sig] = k.get(sig)
	}
	k.NoteStack()
	markMainThread()
	return k
}

func valid(sig int) bool { return 0 < sig && sig < limit }

func (k *Keeper) get(sig int) (a action) {
	if k.sigaction != 0 {
		dl.Call(k.sigaction, uintptr(sig), 0, uintptr(unsafe.Pointer(&a)))
	}
	return a
}

func (k *Keeper) set(sig int, a action) {
	if k.sigaction != 0 {
		dl.Call(k.sigaction, uintptr(sig), uintptr(unsafe.Pointer(&a)), 0)
	}
}

// with calls fn under k's lock, for a number that is a signal's.
func (k *Keeper) with(sig int, fn func() bool) bool {
	k.mu.Lock()
	defer k.mu.Unlock()
	return valid(sig) && fn()
}

// IsGos reports whether Go now handles sig.
func (k *Keeper) IsGos(sig int) bool { return valid(sig) && k.get(sig).isGos() }

// Shield has sig ignored in code that is not Go's, and reports whether Go had it. Go
// would end the process for one that it gets on a thread of Python's. SIG_IGN would
// not do: Go code would lose the signal, and so would every program that it starts.
func (k *Keeper) Shield(sig int) bool {
	return k.with(sig, func() bool {
		now := k.get(sig)
		if now.isGos() && !k.lent[sig] {
			k.host[sig] = routed(sig, now, 0)
			k.set(sig, k.host[sig])
		}
		return now.isGos()
	})
}

// Lend comes before Python changes the handler of sig. It reports whether Go's is
// the one to go back to.
func (k *Keeper) Lend(sig int) bool {
	return k.with(sig, func() bool {
		if !k.lent[sig] {
			k.host[sig], k.lent[sig] = k.get(sig), true
		}
		k.handled[sig] = false
		return k.host[sig].isGos()
	})
}

// Steer comes after Python has installed its handler for sig. It has the signal
// delivered to Python's main thread, so that it interrupts what that waits for.
func (k *Keeper) Steer(sig int) bool {
	return k.with(sig, func() bool {
		k.lent[sig], k.handled[sig] = true, true
		if now := k.get(sig); now.handler > 1 && runtime.FuncForPC(now.handler) == nil {
			k.set(sig, steer(now))
		}
		return true
	})
}

// Reclaim puts the host's handler of sig back.
func (k *Keeper) Reclaim(sig int) bool {
	return k.with(sig, func() bool {
		k.set(sig, k.host[sig])
		k.lent[sig], k.handled[sig] = false, false
		return true
	})
}

// ReclaimAll is for after Python has stopped, and has left SIG_DFL where its handlers were.
func (k *Keeper) ReclaimAll() {
	k.mu.Lock()
	defer k.mu.Unlock()
	for sig := 1; sig < limit; sig++ {
		if k.lent[sig] || k.host[sig].isGos() && k.get(sig).handler == defaultHandler {
			k.set(sig, k.host[sig])
			k.lent[sig] = false
		}
	}
}

// AnyHandled reports whether Python has a handler for some signal.
func (k *Keeper) AnyHandled() bool {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.handled != [limit]bool{}
}

// RaiseInHost gives sig to the host's handler, even if Python has it, and reports
// whether that can be done. The process may end.
func (k *Keeper) RaiseInHost(sig int) bool {
	return k.sigaction != 0 && k.raise != 0 && k.with(sig, func() bool {
		if k.lent[sig] {
			defer k.set(sig, k.get(sig))
			k.set(sig, k.host[sig])
		}
		dl.Call(k.raise, uintptr(sig))
		return true
	})
}

// ShareFault comes after faulthandler has taken sig, which it leaves with only the
// faults outside Go code. Go turns its own into panics.
func (k *Keeper) ShareFault(sig int) bool {
	return k.with(sig, func() bool {
		now := k.get(sig)
		taken := k.host[sig].isGos() && !k.lent[sig] && now.handler > 1 && !now.isGos()
		if taken {
			k.set(sig, routed(sig, k.host[sig], now.handler))
		}
		return taken
	})
}

// NoteStack notes the calling OS thread's signal stack, for RestoreStack.
func (k *Keeper) NoteStack() {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.sigaltstack != 0 {
		dl.Call(k.sigaltstack, 0, uintptr(unsafe.Pointer(&k.stack)))
	}
}

// RestoreStack takes back from the calling OS thread the signal stack that
// faulthandler gave it. Python frees that as it stops, while Go may still use the thread.
func (k *Keeper) RestoreStack() {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.sigaltstack != 0 && k.stack[0] != 0 {
		dl.Call(k.sigaltstack, uintptr(unsafe.Pointer(&k.stack)), 0)
	}
}
