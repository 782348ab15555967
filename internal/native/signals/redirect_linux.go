//go:build amd64 || arm64

package signals

import (
	"reflect"
	"runtime"
	"sort"
	"sync/atomic"

	"github.com/pysync/pysync/internal/native/dl"
)

// runtimeHook is the variable by which runtime/cgo has Go's own sigaction go through libc's, where
// it could not be told from C's. The assembly gives it its value.
var runtimeHook *uintptr

// redirect has every call of sigaction come to the stand-ins, if the system allows it.
//
// It rewrites the start of the function itself. So it does not matter how or when a library was
// bound to it, and libc's own calls come too: those of signal, sigset, system and the rest.
func redirect() {
	fromCAddress = reflect.ValueOf(fromC).Pointer()
	findGoCode()
	libc, err := dl.Open("libc.so.6", false) // musl answers to that name too
	if err != nil {
		return
	}
	// One call through libc shows its restorer. It also tells musl that handlers may interrupt waits.
	const spare = limit - 1
	before := sigaction(spare, nil)
	dl.Call(libc.Symbol("siginterrupt"), spare, 1)
	libcAction = sigaction(spare, &before)
	firstRealTime := dl.Call(libc.Symbol("__libc_current_sigrtmin"))
	libcSignals = 1<<31 - 1 | ^set(0)<<(uint32(firstRealTime)-1)
	sighold, abs, libcSyscall = libc.Symbol("sighold"), libc.Symbol("abs"), libc.Symbol("syscall")

	atomic.StoreUintptr(runtimeHook, standIns.goSigaction)
	redirected = writeJump(libc.Symbol("sigaction"), standIns.sigaction)
	// Before glibc 2.34, this library has a copy.
	threads, err := dl.Open("libpthread.so.0", false)
	if err == nil && threads.Symbol("sigaction") != libc.Symbol("sigaction") {
		redirected = redirected && writeJump(threads.Symbol("sigaction"), standIns.sigaction)
	}
	// Before 2.32, glibc's sigprocmask does not call pthread_sigmask, which is then not in libc.
	counting = redirected && writeJump(libc.Symbol("pthread_sigmask"), standIns.sigmask) &&
		writeJump(libc.Symbol("sigaltstack"), standIns.sigaltstack)
}

func findGoCode() {
	outside := func(pc uintptr) bool { return runtime.FuncForPC(pc) == nil }
	known := fromCAddress
	below := sort.Search(int(min(known, 1<<31)), func(i int) bool { return outside(known - uintptr(i) - 1) })
	above := sort.Search(1<<31, func(i int) bool { return outside(known + uintptr(i)) })
	goStart, goEnd = known-uintptr(below), known+uintptr(above)
}
