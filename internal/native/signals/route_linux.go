//go:build amd64 || arm64

package signals

import (
	"reflect"
	"runtime"
	"sort"
	"sync"
	"sync/atomic"
	"syscall"
)

// Two signal handlers, in assembly because a Go function cannot be one, and a C
// compiler may be missing. They use no stack, and end by jumping to another handler.
//
// route looks at where the signal struck, as the docs of os/signal ask of C code. In Go
// code it goes on to inGo's handler, and otherwise to elsewhere's, if that is not 0.
//
// toMain sends the signal on to Python's main thread, and there goes to Python's
// handler. So it does in a forked child, where the sending fails.
var routeAddr, toMainAddr uintptr

// What the handlers read.
var (
	goCode          struct{ start, end uintptr }
	inGo, elsewhere [limit]uintptr
	mainThread      uintptr
	pythonsHandler  uintptr
)

var findGoCode = sync.OnceFunc(func() {
	known := reflect.ValueOf(valid).Pointer()
	outside := func(pc uintptr) bool { return runtime.FuncForPC(pc) == nil }
	below := min(known, 1<<31)
	goCode.start = known - uintptr(sort.Search(int(below), func(i int) bool { return outside(known - uintptr(i) - 1) }))
	goCode.end = known + uintptr(sort.Search(1<<31, func(i int) bool { return outside(known + uintptr(i)) }))
})

// routed returns Go's action for sig, but with another handler for code that is not Go's.
func routed(sig int, gos action, other uintptr) action {
	findGoCode()
	if gos.handler != routeAddr {
		atomic.StoreUintptr(&inGo[sig], gos.handler)
	}
	atomic.StoreUintptr(&elsewhere[sig], other)
	gos.handler = routeAddr
	return gos
}

func markMainThread() { atomic.StoreUintptr(&mainThread, uintptr(syscall.Gettid())) }

// steer returns Python's action, but by way of its main thread.
func steer(pythons action) action {
	atomic.StoreUintptr(&pythonsHandler, pythons.handler)
	pythons.handler = toMainAddr
	pythons.rest[0] = ^uint64(0) // the mask: Go's profiler must not find a thread in toMain
	return pythons
}

func steered(a action) bool { return a.handler == toMainAddr }
