package signals

import (
	"math/bits"
	"runtime"
	"sync"
)

// limit is above every signal's number.
const limit = 65

// Package syscall does not have this on every system.
const sigTERM = 15

// A set has a bit for each signal, as the system's masks do.
type set uint64

func setOf(sig int) set { return 1 << (sig - 1) }

func (s set) has(sig int) bool { return 0 < sig && sig < limit && s&setOf(sig) != 0 }

func (s set) all(yield func(int) bool) {
	for ; s != 0 && yield(bits.TrailingZeros64(uint64(s))+1); s &= s - 1 {
	}
}

// An action is Linux's struct sigaction, as its kernel has it.
type action struct {
	handler  uintptr
	flags    uint64
	restorer uintptr
	mask     set
}

const ignoreHandler = 1 // SIG_IGN, and SIG_DFL is 0

// isGos reports whether a runs Go's handler, at least for Go code.
func (a action) isGos() bool { return runtime.FuncForPC(a.handler) != nil && !isSteered(a) }

// atStart returns the actions as Go's runtime set them up.
var atStart = sync.OnceValue(func() *[limit]action {
	actions := new([limit]action)
	for sig := range catchable.all {
		actions[sig] = get(sig)
	}
	return actions
})

// gosOwn returns Go's action. Go has it for SIGURG in every build mode, and C code that
// ran before this package is least likely to have taken that signal.
func gosOwn() action { return atStart()[sigURG] }

// gosAction returns handler with the flags and the mask that Go gives all of its own.
func gosAction(handler uintptr) action {
	a := gosOwn()
	a.handler = handler
	return a
}

// goRestores reports whether a is what Go puts back when nobody listens for sig any more.
// It does so for a signal that the process was born ignoring, and in a C program's library.
func goRestores(sig int, a action) bool {
	first, inLibrary := atStart()[sig], !atStart()[sigTERM].isGos()
	return a.handler == first.handler && !first.isGos() && (inLibrary || a.handler == ignoreHandler)
}
