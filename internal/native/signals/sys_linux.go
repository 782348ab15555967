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

// swap makes a system call that installs a value, unless that is nil, and returns the old one.
//
//go:nosplit
//go:norace
func swap(call, which uintptr, value, old unsafe.Pointer) {
	_, _, _ = syscall.RawSyscall6(call, which, uintptr(value), uintptr(old), unsafe.Sizeof(set(0)), 0, 0)
}

//go:nosplit
//go:norace
func sigaction(sig int, a *action) (old action) {
	swap(syscall.SYS_RT_SIGACTION, uintptr(sig), unsafe.Pointer(a), unsafe.Pointer(&old))
	return old
}

//go:nosplit
//go:norace
func swapMask(mask *set) (old set) {
	const setMask = 2
	swap(syscall.SYS_RT_SIGPROCMASK, setMask, unsafe.Pointer(mask), unsafe.Pointer(&old))
	return old
}

//go:nosplit
//go:norace
func swapStack(s *stack) (old stack) {
	_, _, _ = syscall.RawSyscall(syscall.SYS_SIGALTSTACK, uintptr(unsafe.Pointer(s)), uintptr(unsafe.Pointer(&old)), 0)
	return old
}

//go:nosplit
//go:norace
func plainSyscall(call uintptr) uintptr {
	result, _, _ := syscall.RawSyscall6(call, 0, 0, 0, 0, 0, 0)
	return result
}

//go:nosplit
//go:norace
func threadID() uintptr { return plainSyscall(syscall.SYS_GETTID) }

//go:nosplit
//go:norace
func raise(sig int) {
	_, _, _ = syscall.RawSyscall(syscall.SYS_TGKILL, hostPID, threadID(), uintptr(sig))
}
