package loaded

import (
	"sync/atomic"
	"syscall"
	"unsafe"

	"github.com/pysync/pysync/internal/native/dl"
)

// fitStack tells Python how much stack the calling OS thread has, so that deep recursion
// ends in a RecursionError. The thread is attached with state, and is in no Python code.
func (o *object) fitStack(state uintptr) {
	api, first := o.api, syscall.Gettid() == syscall.Getpid()
	// From 3.14 on Python asks glibc, whose answer holds for all but the first thread.
	if o.build.Minor > 13 && !first && api.Symbol("gnu_get_libc_version") != 0 {
		return
	}
	switch s := o.stackOfCaller(first); {
	case s.size == 0:
	case o.build.Minor == 13:
		o.limitCRecursion(state, s)
	case api.Symbol("PyUnstable_ThreadState_SetStackProtection") == 0:
		moveStackLimits(state, s)
	case int32(api.Call("PyUnstable_ThreadState_SetStackProtection", state, s.top-s.size, s.size)) < 0:
		api.Call("PyErr_Clear") // too small to run Python at all
	}
}

// A stack grows down from top.
type stack struct{ top, size uintptr }

// firstStack is kept, because the C library reads a file to find it.
var firstStack atomic.Pointer[stack]

func (o *object) stackOfCaller(first bool) stack {
	if !first {
		return o.askForStack(false)
	}
	if firstStack.Load() == nil {
		s := o.askForStack(true)
		firstStack.Store(&s)
	}
	s := *firstStack.Load()
	var limit syscall.Rlimit // it may have been lowered since
	if syscall.Getrlimit(syscall.RLIMIT_STACK, &limit) == nil {
		s.size = uintptr(min(uint64(s.size), limit.Cur))
	}
	return s
}

// askForStack returns the zero stack if the C library cannot tell.
//
// The first thread's stack can grow up to ulimit -s, and without end if that is unlimited.
// But Go may take it to be as large as a new thread's, and dies if it is called from below that.
func (o *object) askForStack(first bool) stack {
	api, c := o.api, new(struct {
		attr                      [16]uintptr // pthread_attr_t
		bottom, size, defaultSize uintptr
	})
	attr := unsafe.Pointer(&c.attr)
	if api.Symbol("pthread_getattr_np") == 0 || int32(api.Call("pthread_getattr_np", api.Call("pthread_self"), uintptr(attr))) != 0 {
		return stack{}
	}
	api.Call("pthread_attr_getstack", uintptr(attr), uintptr(unsafe.Pointer(&c.bottom)), uintptr(unsafe.Pointer(&c.size)))
	api.Call("pthread_attr_destroy", uintptr(attr))
	s := stack{c.bottom + c.size, c.size}
	if first {
		api.Call("pthread_attr_init", uintptr(attr))
		api.Call("pthread_attr_getstacksize", uintptr(attr), uintptr(unsafe.Pointer(&c.defaultSize)))
		api.Call("pthread_attr_destroy", uintptr(attr))
		s.size = min(s.size, c.defaultSize)
	}
	return s
}

// limitCRecursion is for 3.13, which counts nested C calls up to a number that suits 8 MB.
func (o *object) limitCRecursion(state uintptr, s stack) {
	// On amd64, recursion through repr, json, pickle, functools.cache, special methods,
	// generators and eval takes 95 to 475 bytes for each that it counts.
	const bytesPerCall, reserve = 512, 32 << 10
	ts := (*struct { // the start of a PyThreadState, which is in 3.13's public headers
		_                          [4]uintptr
		_                          [4]int32
		recursionLimit, cRemaining int32
	})(dl.Pointer(state))
	if s.size > 2*reserve && ts.recursionLimit == int32(o.api.Call("Py_GetRecursionLimit")) {
		ts.cRemaining = int32(min(int64(ts.cRemaining), int64(s.size-reserve)/bytesPerCall))
	}
}

// moveStackLimits is for 3.14.0, which has no function to set them.
func moveStackLimits(state uintptr, s stack) {
	ts := (*struct { // the start of its _PyThreadStateImpl
		_               [104]uintptr
		top, soft, hard uintptr // a margin lies between the limits, and another below them
	})(dl.Pointer(state))
	if ts.top == s.top && ts.top > ts.soft && ts.soft > ts.hard {
		margin := ts.soft - ts.hard
		ts.hard = max(ts.hard, s.top-s.size+margin)
		ts.soft = ts.hard + margin
	}
}
