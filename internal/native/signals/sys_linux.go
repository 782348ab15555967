//go:build amd64 || arm64

package signals

import (
	"syscall"
	"unsafe"
)

// The system is called directly. C runs the code of this file, under the rules at the top of table.go.

const (
	catchable = ^unblockable &^ (1<<(32-1) | 1<<(33-1)) // these two are the C library's

	noChildWait = 0x2        // SA_NOCLDWAIT
	withInfo    = 0x4        // SA_SIGINFO
	hasRestorer = 0x4000000  // SA_RESTORER
	onStack     = 0x8000000  // SA_ONSTACK
	noDefer     = 0x40000000 // SA_NODEFER
	oneShot     = 0x80000000 // SA_RESETHAND
)

// A stack is a stack_t.
type stack struct {
	start uintptr
	flags int32
	size  uintptr
}

// system makes a system call, with the size of a set as its fourth argument. The functions of package
// syscall take too much of the stack that nosplit allows, in a build for a debugger.
func system(call, first, second, third uintptr) (result int)

//go:nosplit
//go:norace
func sigaction(sig int, a *action) (old action) {
	system(syscall.SYS_RT_SIGACTION, uintptr(sig), uintptr(unsafe.Pointer(a)), uintptr(unsafe.Pointer(&old)))
	return old
}

//go:nosplit
//go:norace
func swapMask(mask *set) (old set) {
	const setMask = 2
	system(syscall.SYS_RT_SIGPROCMASK, setMask, uintptr(unsafe.Pointer(mask)), uintptr(unsafe.Pointer(&old)))
	return old
}

//go:nosplit
//go:norace
func swapStack(s *stack) (old stack) {
	system(syscall.SYS_SIGALTSTACK, uintptr(unsafe.Pointer(s)), uintptr(unsafe.Pointer(&old)), 0)
	return old
}

//go:nosplit
//go:norace
func threadID() uintptr { return uintptr(system(syscall.SYS_GETTID, 0, 0, 0)) }

//go:nosplit
//go:norace
func raise(sig int) {
	system(syscall.SYS_TGKILL, hostPID, threadID(), uintptr(sig))
}
