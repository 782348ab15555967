//go:build amd64 || arm64

package signals

import (
	"runtime"
	"sync/atomic"
	"syscall"
	"unsafe"
)

// C runs the code of this file, under the rules at the top of table.go.

// standIns are C functions, written in assembly because a C compiler may be missing. Each calls
// fromC with its own index here. The assembly gives them their values.
var standIns struct{ sigaction, goSigaction, route, toMain, sigmask, sigaltstack uintptr }

// What redirect finds out for them.
var (
	fromCAddress   uintptr // the assembly calls it
	hostPID        = uintptr(syscall.Getpid())
	goStart, goEnd uintptr // of Go's machine code
	libcAction     action  // has the restorer that libc gives each action, which unwinders know
	libcSignals    set     // those that libc lets a program ask about

	sighold, abs, libcSyscall uintptr // libc's
)

// A call is a stand-in's arguments. It returns 0, unless next is set: then it ends by jumping there.
type call struct {
	sig, _        int32
	second, third unsafe.Pointer
	standIn, next uintptr
}

//go:nosplit
//go:norace
func fromC(c *call) {
	switch c.standIn {
	case 0:
		c.sigaction()
	case 1:
		c.goSigaction()
	case 2:
		c.route()
	case 3:
		c.toMain()
	case 4:
		c.sigmask()
	case 5:
		c.sigaltstack()
	}
}

// A cAction is struct sigaction, as glibc and musl have it.
type cAction struct {
	handler  uintptr
	mask     [16]set
	flags    uint32
	restorer uintptr
}

// sigaction stands in for libc's.
//
//go:nosplit
//go:norace
func (c *call) sigaction() {
	sig, wanted, found := int(c.sig), (*cAction)(c.second), (*cAction)(c.third)
	if !libcSignals.has(sig) || wanted != nil && unblockable.has(sig) {
		c.sig, c.next = 0, sighold // which sets errno to EINVAL, and returns -1
		return
	}
	var old action
	if wanted == nil {
		table[sig].applyInHost(query, nil, &old)
	} else {
		flags := uint64(wanted.flags) | libcAction.flags&hasRestorer
		table[sig].applyInHost(byC, &action{wanted.handler, flags, libcAction.restorer, wanted.mask[0]}, &old)
	}
	if found != nil {
		found.handler, found.mask[0] = old.handler, old.mask
		found.flags, found.restorer = uint32(old.flags), old.restorer
	}
}

// goSigaction takes the calls of Go's runtime, which get what they ask for.
//
//go:nosplit
//go:norace
func (c *call) goSigaction() {
	if c.third != nil {
		*(*action)(c.third) = sigaction(int(c.sig), nil)
	}
	if c.second != nil {
		table[c.sig].applyInHost(byGo, (*action)(c.second), nil)
	}
}

// sigmask stands in for pthread_sigmask.
//
//go:nosplit
//go:norace
func (c *call) sigmask() {
	var wanted *set
	if c.second != nil {
		increment(&changes)
		allowed := *(*set)(c.second) & libcSignals
		wanted = &allowed
	}
	result := system(syscall.SYS_RT_SIGPROCMASK, uintptr(c.sig), uintptr(unsafe.Pointer(wanted)), uintptr(c.third))
	c.sig, c.next = int32(result), abs // which returns the error's number, or 0
}

// sigaltstack stands in for libc's.
//
//go:nosplit
//go:norace
func (c *call) sigaltstack() {
	increment(&changes)
	arguments := (*[3]uintptr)(unsafe.Pointer(c))
	*arguments = [3]uintptr{syscall.SYS_SIGALTSTACK, arguments[0], arguments[1]}
	c.next = libcSyscall // which sets errno
}

// applyInHost is apply, but a child gets just what it asks for. It has no Go to protect, and after
// vfork its table is its parent's.
//
//go:nosplit
//go:norace
func (e *entry) applyInHost(c change, a, old *action) {
	if inHost() {
		e.apply(c, a, old)
		return
	}
	e.report(old)
	sigaction(e.sig, a)
}

// route is the handler of a signal that has two takers, or whose handler is for one use. It looks
// at where the signal struck, as the docs of os/signal ask of C code.
//
//go:nosplit
//go:norace
func (c *call) route() {
	pcOffset, maskOffset := 168, 296 // in a ucontext_t
	if runtime.GOARCH == "arm64" {
		pcOffset, maskOffset = 440, 40
	}
	e, pc := &table[c.sig], *(*uintptr)(unsafe.Add(c.third, pcOffset))
	a, inGo := e.asked, goStart <= pc && pc < goEnd
	givenBack := a.handler == defaultHandler && e.goHandles() && !e.isQuiet() // since the signal set out
	if inGo && e.isShared() || givenBack {
		c.next = goAction.handler
		return
	}
	if a.handler <= ignoreHandler {
		return
	}
	if a.flags&oneShot != 0 {
		e.applyInHost(byC, &action{}, nil)
	}
	// C's handler gets the mask that it asked for, since it may leave by longjmp.
	mask := *(*set)(unsafe.Add(c.third, maskOffset)) | a.mask | frequent
	if a.flags&noDefer == 0 {
		mask |= 1 << uint(e.sig-1)
	}
	swapMask(&mask)
	increment(&changes)
	c.next = a.handler
}

// toMain takes the place of Python's handler. It sends the signal on to Python's main thread, to
// interrupt what that waits for, and there goes to Python's handler, as it does in a forked child.
// So a signal that is under way while the main thread gives it back arrives at Go's handler.
//
//go:nosplit
//go:norace
func (c *call) toMain() {
	if !inHost() || threadID() == mainThread {
		c.next = pythonHandler
		return
	}
	result := system(syscall.SYS_TGKILL, hostPID, mainThread, uintptr(c.sig))
	queued := result == 0 || result == -int(syscall.EAGAIN)
	if !queued && table[c.sig].goHandles() {
		c.next = goAction.handler
	}
}

//go:nosplit
//go:norace
func inHost() bool { return uintptr(system(syscall.SYS_GETPID, 0, 0, 0)) == hostPID }

var locked uint32

// exchange is an atomic swap. That of sync/atomic needs a goroutine under -race.
//
//go:noescape
func exchange(word *uint32, value uint32) uint32

// increment is an atomic add, for the same reason.
//
//go:noescape
func increment(word *atomic.Uint64)

// lock takes the table. It blocks every signal, because a handler may call sigaction.
//
//go:nosplit
//go:norace
func lock() (mask set) {
	all := ^set(0)
	mask = swapMask(&all)
	for exchange(&locked, 1) != 0 {
		system(syscall.SYS_SCHED_YIELD, 0, 0, 0)
	}
	return mask
}

//go:nosplit
//go:norace
func unlock(mask set) {
	exchange(&locked, 0)
	swapMask(&mask)
}
