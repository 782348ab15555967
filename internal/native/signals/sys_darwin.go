package signals

import (
	"sync"
	"unsafe"

	"github.com/pysync/pysync/internal/native/dl"
)

const (
	catchable = (1<<31 - 1) &^ unblockable

	onStack     = 0x1  // SA_ONSTACK
	oneShot     = 0x4  // SA_RESETHAND
	noChildWait = 0x20 // SA_NOCLDWAIT
	withInfo    = 0x40 // SA_SIGINFO
)

var libc = sync.OnceValue(func() (c struct{ sigaction, sigaltstack, sigmask, raise uintptr }) {
	h, err := dl.Open("/usr/lib/libSystem.B.dylib", false)
	if err != nil {
		panic(err) // every program is linked with it
	}
	c.sigaction, c.sigaltstack = h.Symbol("sigaction"), h.Symbol("sigaltstack")
	c.sigmask, c.raise = h.Symbol("pthread_sigmask"), h.Symbol("raise")
	return c
})

// These are stack_t and struct sigaction.
type (
	stack struct {
		start, size uintptr
		flags       int32
	}
	cAction struct {
		handler     uintptr
		mask, flags uint32
	}
)

func sigaction(sig int, a *action) action {
	var wanted *cAction
	if a != nil {
		wanted = &cAction{a.handler, uint32(a.mask), uint32(a.flags)}
	}
	var old cAction
	dl.Call(libc().sigaction, uintptr(sig), uintptr(unsafe.Pointer(wanted)), uintptr(unsafe.Pointer(&old)))
	return action{handler: old.handler, flags: uint64(old.flags), mask: set(old.mask)}
}

func swapStack(s *stack) (old stack) {
	dl.Call(libc().sigaltstack, uintptr(unsafe.Pointer(s)), uintptr(unsafe.Pointer(&old)))
	return old
}

// swapMask passes the low half of a set, which comes first.
func swapMask(mask *set) (old set) {
	const setMask = 3
	dl.Call(libc().sigmask, setMask, uintptr(unsafe.Pointer(mask)), uintptr(unsafe.Pointer(&old)))
	return old
}

func raise(sig int) { dl.Call(libc().raise, uintptr(sig)) }
