//go:build amd64 || arm64

package signals

import (
	"reflect"
	"runtime"
	"slices"
	"sort"
	"sync"
	"sync/atomic"
	"syscall"
)

// Signal handlers, in assembly because a Go function cannot be one, and a C compiler
// may be missing. They use no stack, and end by jumping to another handler.
//
// A route looks at where the signal struck, as the docs of os/signal ask of C code. In Go
// code it goes on to Go's handler, and otherwise to its own entry of elsewhere, if that is
// not 0. An entry never changes, so C code that has saved a route can call it or put it back.
//
// toMain sends the signal on to Python's main thread, and there goes to Python's handler,
// as it does in a forked child. So that handler never runs on another thread while the main
// one gives the signal back: a late one arrives at Go's. C code may have saved toMain and
// put it back after the stop, so without a main thread it goes on to Go's handler.
var (
	routeAddrs [16]uintptr
	toMainAddr uintptr
)

// What the handlers read.
var (
	goCode              struct{ start, end uintptr }
	gosHandler          uintptr
	elsewhere           [len(routeAddrs)]uintptr // the first stays 0
	hostPID, mainThread uintptr
	pythonsHandler      uintptr
)

var findGoCode = sync.OnceFunc(func() {
	known := reflect.ValueOf(IsGos).Pointer()
	outside := func(pc uintptr) bool { return runtime.FuncForPC(pc) == nil }
	below := min(known, 1<<31)
	goCode.start = known - uintptr(sort.Search(int(below), func(i int) bool { return outside(known - uintptr(i) - 1) }))
	goCode.end = known + uintptr(sort.Search(1<<31, func(i int) bool { return outside(known + uintptr(i)) }))
})

// routed returns Go's action, but with another handler for code that is not Go's.
// If no route is left, the signal is the host's alone.
func routed(host action, other uintptr) action {
	findGoCode()
	for i := range elsewhere {
		if atomic.LoadUintptr(&elsewhere[i]) == other || i > 0 && atomic.CompareAndSwapUintptr(&elsewhere[i], 0, other) {
			return gosAction(routeAddrs[i])
		}
	}
	return host
}

func isRouted(a action) bool { return slices.Contains(routeAddrs[:], a.handler) }

// otherHandler returns the handler that a has for code that is not Go's, or 0.
func otherHandler(a action) uintptr {
	if i := slices.Index(routeAddrs[:], a.handler); i >= 0 {
		return atomic.LoadUintptr(&elsewhere[i])
	}
	return 0
}

func markMainThread() {
	atomic.StoreUintptr(&hostPID, uintptr(syscall.Getpid()))
	atomic.StoreUintptr(&mainThread, uintptr(syscall.Gettid()))
}

// forgetMainThread is needed because Go keeps the process's first thread when its goroutine ends.
func forgetMainThread() { atomic.StoreUintptr(&mainThread, 0) }

// steered returns Python's action, but by way of its main thread.
func steered(pythons action) action {
	atomic.StoreUintptr(&pythonsHandler, pythons.handler)
	pythons.handler, pythons.flags = toMainAddr, pythons.flags|withInfo
	pythons.mask = ^unblockable // Go's profiler must not find a thread in toMain
	return pythons
}

func isSteered(a action) bool { return a.handler == toMainAddr }
