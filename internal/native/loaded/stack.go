package loaded

import (
	"github.com/pysync/pysync/internal/native/dl"
	"github.com/pysync/pysync/internal/native/stacks"
)

// fitStack tells Python how much stack the calling OS thread has, so that deep recursion
// ends in a RecursionError. The thread is attached with state, and is in no Python code.
func (o *object) fitStack(state uintptr) {
	const setLimits = "PyUnstable_ThreadState_SetStackProtection"
	s := stacks.OfCaller()
	switch {
	case s.Size == 0:
	case o.build.Minor == 13:
		o.limitCRecursion(state, s)
	case o.api.Symbol(setLimits) == 0:
		moveStackLimits(state, s)
	default:
		status := int32(o.api.Call(setLimits, state, s.Top-s.Size, s.Size))
		if status < 0 {
			o.api.Call("PyErr_Clear") // too small to run Python at all
		}
	}
}

// limitCRecursion is for 3.13, which counts nested C calls up to a number that suits 8 MB.
func (o *object) limitCRecursion(state uintptr, s stacks.Stack) {
	// On amd64, recursion through repr, json, pickle, functools.cache, special methods,
	// generators and eval takes 95 to 475 bytes for each that it counts.
	const bytesPerCall, reserve = 512, 32 << 10
	ts := (*struct { // the start of a PyThreadState, which is in 3.13's public headers
		_                          [4]uintptr
		_                          [4]int32
		recursionLimit, cRemaining int32
	})(dl.Pointer(state))
	if s.Size > 2*reserve && ts.recursionLimit == int32(o.api.Call("Py_GetRecursionLimit")) {
		ts.cRemaining = int32(min(int64(ts.cRemaining), int64(s.Size-reserve)/bytesPerCall))
	}
}

// moveStackLimits is for 3.14.0, which has no function to set them.
func moveStackLimits(state uintptr, s stacks.Stack) {
	ts := (*struct { // the start of its _PyThreadStateImpl
		_               [104]uintptr
		top, soft, hard uintptr // a margin lies between the limits, and another below them
	})(dl.Pointer(state))
	inStack := s.Top-s.Size < ts.top && ts.top <= s.Top
	if inStack && ts.top > ts.soft && ts.soft > ts.hard {
		margin := ts.soft - ts.hard
		ts.hard = s.Top - s.Size + margin
		ts.soft = ts.hard + margin
	}
}
