//go:build (linux || darwin || windows) && (amd64 || arm64) && !android

package cfunc

import (
	"fmt"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync/internal/native/dl"
)

// These tests put Go functions in libpython's place, so that they also run where
// there is none, as under an emulator. The state is global to be off the stack.
var (
	self     Object
	python   Python
	bytes    [3]uint8
	word     uint64
	mark     [2]int32
	operands [8]uintptr
	waiter   struct {
		fairAfter int64
		handedOff int32
	}
)

const pyTrue, pyNone, pyResult, waitFn, enterFn, refuseFn, now = 101, 102, 103, 104, 105, 106, 1000

// fake makes self a mutex with those bits, and returns where slow calls are logged.
func fake(bits uint8) *[][4]uintptr {
	var calls [][4]uintptr
	bytes, mark = [3]uint8{0xff, bits, 0xff}, [2]int32{}
	self = Object{Python: &python, Bits: &bytes[1], Taken: &mark, Wait: waitFn, WaitToEnter: enterFn, Refuse: refuseFn}
	python = Python{True: pyTrue, None: pyNone, Vectorcall: dl.Callback(func(fn, args, count, names uintptr) uintptr {
		calls = append(calls, [4]uintptr{fn, args, count, names})
		return pyResult
	})}
	return &calls
}

func method(fn uintptr, args ...uintptr) uintptr {
	return dl.Call(fn, append([]uintptr{uintptr(unsafe.Pointer(&self))}, args...)...)
}

func TestAcquire(t *testing.T) {
	for _, c := range []struct {
		before, after uint8
		count, names  uintptr
	}{{0, 1, 0, 0}, {2, 3, 0, 0}, {1, 1, 0, 0}, {3, 3, 0, 0}, {0, 0, 1, 0}, {0, 0, 0, 9}} {
		calls := fake(c.before)
		result := method(addresses.Acquire, 7, c.count, c.names)
		assert.Equal(t, [3]uint8{0xff, c.after, 0xff}, bytes, "%+v", c)
		if c.before != c.after {
			assert.EqualValues(t, pyTrue, result)
			assert.Empty(t, *calls)
			assert.True(t, mark[0] == 0 && mark[1] != 0, "%v", mark)
		} else {
			assert.EqualValues(t, pyResult, result)
			assert.Equal(t, [][4]uintptr{{waitFn, 7, c.count, c.names}}, *calls)
		}
	}
}

func TestEnter(t *testing.T) {
	for bits := range uint8(4) {
		calls := fake(bits)
		result := method(addresses.Enter, 7, 7, 7)
		assert.Equal(t, [3]uint8{0xff, bits | 1, 0xff}, bytes)
		if bits&1 == 0 {
			assert.EqualValues(t, pyTrue, result)
			assert.Equal(t, [2]int32{1, 0}, mark)
		} else {
			assert.EqualValues(t, pyResult, result)
			assert.Zero(t, mark)
			assert.Equal(t, [][4]uintptr{{enterFn}}, *calls)
		}
	}
}

func TestReleaseWithoutWaiters(t *testing.T) {
	calls := fake(1)
	mark = [2]int32{1, 1}
	assert.EqualValues(t, pyNone, method(addresses.Release, 7, 7, 7))
	assert.Equal(t, [3]uint8{0xff, 0, 0xff}, bytes)
	assert.Zero(t, mark)
	assert.Empty(t, *calls)
	for _, free := range []uint8{0, 2} {
		calls = fake(free)
		assert.EqualValues(t, pyResult, method(addresses.Release, 7, 7, 7))
		assert.Equal(t, free, bytes[1])
		assert.Equal(t, [][4]uintptr{{refuseFn}}, *calls)
	}
}

func TestReleaseWakesAsCDoes(t *testing.T) {
	for _, c := range []struct {
		fairAfter int64 // 0 for no waiter
		more      uintptr
		after     uint8
	}{{0, 0, 0}, {now, 0, 0}, {now + 1, 1, 2}, {now - 1, 1 << 32, 1}, {now - 1, 1, 3}} {
		fake(3)
		waiter.fairAfter, waiter.handedOff = c.fairAfter, -1
		python.Monotonic = dl.Callback(func(out *int64) uintptr { *out = now; return 0 })
		python.Unpark = dl.Callback(func(bits *uint8, fn, arg uintptr) uintptr {
			assert.Same(t, &bytes[1], bits)
			if c.fairAfter == 0 {
				return dl.Call(fn, arg, 0, 0)
			}
			return dl.Call(fn, arg, uintptr(unsafe.Pointer(&waiter)), c.more)
		})
		assert.EqualValues(t, pyNone, method(addresses.Release))
		assert.Equal(t, [3]uint8{0xff, c.after, 0xff}, bytes, "%+v", c)
		if c.fairAfter != 0 {
			assert.EqualValues(t, c.after&1, waiter.handedOff, "%+v", c)
		}
	}
}

func TestCall(t *testing.T) {
	fake(0)
	python.FromLong = dl.Callback(func(object uintptr) uintptr { return ^object })
	python.ToLong = dl.Callback(func(value uintptr) uintptr { return value + 1 })
	var steps []string
	python.Detach = dl.Callback(func() uintptr { steps = append(steps, "detach"); return 77 })
	python.Attach = dl.Callback(func(state uintptr) uintptr {
		steps = append(steps, fmt.Sprint("attach ", state))
		return 0
	})
	target := dl.Callback(func(a, b, c, d, e, f uintptr) uintptr {
		assert.Equal(t, []uintptr{1, 2, 3, 4, 5, 6}, []uintptr{a, b, c, d, e, f})
		steps = append(steps, "call")
		return 1 << 40
	})
	for i := range operands {
		operands[i] = ^uintptr(i)
	}
	operands[0] = ^target
	args := uintptr(unsafe.Pointer(&operands))
	assert.EqualValues(t, 1<<40+1, method(addresses.Call, args, 7, 1))
	assert.EqualValues(t, 1<<40+1, method(addresses.CallDetached, args, 7, 0))
	assert.Equal(t, []string{"call", "detach", "call", "attach 77"}, steps)

	steps, python.Stopped = nil, 1
	python.WaitEvent = dl.Callback(func(event *uint8) uintptr {
		assert.Same(t, &python.Never, event)
		steps = append(steps, "sleep")
		return 0
	})
	method(addresses.CallDetached, args, 7, 0)
	assert.Equal(t, []string{"detach", "call", "sleep"}, steps)
	assert.Zero(t, method(addresses.Call, args, 8))
	assert.Zero(t, method(addresses.Call, args, 0))
}

func TestAnEmptyObjectIsRefused(t *testing.T) {
	self = Object{}
	for _, fn := range []uintptr{addresses.Acquire, addresses.Enter, addresses.Release, addresses.Call} {
		assert.Zero(t, method(fn, 0, 1, 0))
	}
}

func TestSwap(t *testing.T) {
	fake(10)
	word = 1<<40 + 10
	for _, c := range []struct{ fn, at, old uintptr }{
		{addresses.Swap8, uintptr(unsafe.Pointer(&bytes[1])), 10},
		{addresses.Swap64, uintptr(unsafe.Pointer(&word)), 1<<40 + 10},
	} {
		mark = [2]int32{}
		assert.Equal(t, c.old, dl.Call(c.fn, c.at, 0, 5, uintptr(unsafe.Pointer(&mark))))
		assert.Zero(t, mark)
		assert.Equal(t, c.old, dl.Call(c.fn, c.at, c.old, 5, uintptr(unsafe.Pointer(&mark))))
		assert.Equal(t, [2]int32{5 - 8}, mark, "without the parked bit")
		assert.EqualValues(t, 5, dl.Call(c.fn, c.at, 5, 6, 0))
	}
	assert.Equal(t, [3]uint8{0xff, 6, 0xff}, bytes)
	assert.EqualValues(t, 6, word)
}
