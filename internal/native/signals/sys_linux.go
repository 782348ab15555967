//go:build amd64 || arm64

package signals

import (
	"sync/atomic"
	"syscall"
	"unsafe"
)

// The system is called directly, which takes a fraction of the time of a call into C.

const (
	catchable = ^unblockable &^ (1<<(32-1) | 1<<(33-1)) // these two are the C library's

	noChildWait = 0x2        // SA_NOCLDWAIT
	withInfo    = 0x4        // SA_SIGINFO
	onStack     = 0x8000000  // SA_ONSTACK
	oneShot     = 0x80000000 // SA_RESETHAND

	setSize = unsafe.Sizeof(set(0))
)

// A program may start Python by itself, long before it calls us.
func init() { atomic.StoreUintptr(&gosHandler, gosOwn().handler) }

// A stack is a stack_t.
type stack struct {
	start uintptr
	flags int32
	size  uintptr
}

func sigaction(sig int, a *action) (old action) {
	_, _, _ = syscall.RawSyscall6(syscall.SYS_RT_SIGACTION, uintptr(sig), uintptr(unsafe.Pointer(a)), uintptr(unsafe.Pointer(&old)), setSize, 0, 0)
	return old
}

func get(sig int) action            { return sigaction(sig, nil) }
func swap(sig int, a action) action { return sigaction(sig, &a) }

func swapStack(s *stack) (old stack) {
	_, _, _ = syscall.RawSyscall(syscall.SYS_SIGALTSTACK, uintptr(unsafe.Pointer(s)), uintptr(unsafe.Pointer(&old)), 0)
	return old
}

func swapMask(mask *set) (old set) {
	const setMask = 2
	_, _, _ = syscall.RawSyscall6(syscall.SYS_RT_SIGPROCMASK, setMask, uintptr(unsafe.Pointer(mask)), uintptr(unsafe.Pointer(&old)), setSize, 0, 0)
	return old
}

func raise(sig int) { _ = syscall.Tgkill(syscall.Getpid(), syscall.Gettid(), syscall.Signal(sig)) }
