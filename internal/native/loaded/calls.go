package loaded

import (
	"bytes"
	"strings"
	"sync"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/byteop"
	"github.com/pysync/pysync/internal/native/binding"
	"github.com/pysync/pysync/internal/native/dl"
	"github.com/pysync/pysync/pure"
)

// calls are the functions of a shared library. Its thread states and thread ids are those of
// the OS threads.
type calls struct {
	named

	// Every Attach uses several of these, so they are not looked up each time.
	mutexLock, ensure, release, ownState, attachedState, saveThread, restoreThread uintptr
}

// named has the address of each function: 0 for one that is missing, or may not be called.
type named map[string]uintptr

// find fills c in, and returns the names of the functions that each capability lacks.
func (c *calls) find(address func(name string) uintptr) map[binding.Capability][]string {
	c.named = named{}
	lacking := map[binding.Capability][]string{}
	for capability, names := range symbols {
		for _, name := range names {
			c.named[name] = address(name)
			if !c.has(name) && capability != "" {
				lacking[capability] = append(lacking[capability], name)
			}
		}
	}
	c.mutexLock = c.named["PyMutex_Lock"]
	c.ensure, c.release = c.named["PyGILState_Ensure"], c.named["PyGILState_Release"]
	c.ownState, c.attachedState = c.named["PyGILState_GetThisThreadState"], c.named["PyThreadState_GetUnchecked"]
	c.saveThread, c.restoreThread = c.named["PyEval_SaveThread"], c.named["PyEval_RestoreThread"]
	return lacking
}

func (n named) has(name string) bool { return n[name] != 0 }

// The locks' two callbacks, for all libraries.
var (
	onceCallback = sync.OnceValue(func() uintptr {
		return dl.Callback(func(id uintptr) uintptr { return uintptr(binding.OnceCallback(id)) })
	})
	unparkCallback = sync.OnceValue(func() uintptr {
		return dl.Callback(func(id, parkArg, more uintptr) uintptr {
			binding.UnparkCallback(id, parkArg, int32(more) != 0)
			return 0
		})
	})
)

// purego's arguments escape to the heap, so a free lock would cost an allocation without this.
var spareArguments = sync.Pool{New: func() any { return new(arguments) }}

type arguments struct {
	words [3]uintptr
	lock  unsafe.Pointer // keeps words[0] alive, and off the stack
}

// callOn calls fn with a pointer and then integers. It returns C's int.
func callOn[T any](fn uintptr, p *T, more ...uintptr) int32 {
	args := spareArguments.Get().(*arguments)
	args.lock = unsafe.Pointer(p)
	words := append(args.words[:0], uintptr(args.lock))
	result := dl.Call(fn, append(words, more...)...)
	args.lock = nil
	spareArguments.Put(args)
	return int32(result)
}

// ask calls the named function with no argument. It returns C's int, or 0 if there is no such function.
func (n named) ask(name string) int32 {
	if !n.has(name) {
		return 0
	}
	return int32(dl.Call(n[name]))
}

func cFlag(b bool) uintptr { return pick[uintptr](b, 1, 0) }

func pick[T any](b bool, yes, no T) T {
	if b {
		return yes
	}
	return no
}

func (n named) Now() (now time.Duration) {
	if n.has("PyTime_MonotonicRaw") {
		callOn(n["PyTime_MonotonicRaw"], &now)
	} else { // then nothing reads the time, but the race detector still needs a C call
		n.MutexLock(nil, new(uint8))
	}
	return now
}

func (n named) MutexLock(_ *binding.Thread, m *uint8) { callOn(n["PyMutex_Lock"], m) }

func (n named) MutexLockTimed(_ *binding.Thread, m *uint8, timeout time.Duration,
	flags pure.LockFlags) pure.LockStatus {
	return pure.LockStatus(callOn(n["_PyMutex_LockTimed"], m, uintptr(timeout), uintptr(flags)))
}

func (n named) MutexIsLocked(m *uint8) bool {
	if !n.has("PyMutex_IsLocked") { // 3.13 has it inline
		return byteop.Load(m)&1 != 0
	}
	return callOn(n["PyMutex_IsLocked"], m) != 0
}

func (n named) MutexUnlock(m *uint8)         { callOn(n["PyMutex_Unlock"], m) }
func (n named) MutexTryUnlock(m *uint8) bool { return callOn(n["_PyMutex_TryUnlock"], m) == 0 }

func (n named) EventIsSet(e *uint8) bool              { return callOn(n["_PyEvent_IsSet"], e) != 0 }
func (n named) EventNotify(e *uint8)                  { callOn(n["_PyEvent_Notify"], e) }
func (n named) EventWait(_ *binding.Thread, e *uint8) { callOn(n["PyEvent_Wait"], e) }

func (n named) EventWaitTimed(_ *binding.Thread, e *uint8, timeout time.Duration, detach bool) bool {
	return callOn(n["PyEvent_WaitTimed"], e, uintptr(timeout), cFlag(detach)) != 0
}

func (n named) OnceCall(_ *binding.Thread, o *uint8, callback uintptr) {
	callOn(n["_PyOnceFlag_CallOnceSlow"], o, onceCallback(), callback)
}

func (n named) Call(function string, _ *binding.Thread, lock unsafe.Pointer, number uint64) uint32 {
	return uint32(callOn(n[function], (*byte)(lock), uintptr(number)))
}

func (n named) Park(
	_ *binding.Thread, addr, expected unsafe.Pointer, size uintptr, timeout time.Duration, arg unsafe.Pointer,
	detach bool,
) int {
	return int(int32(dl.Call(n["_PyParkingLot_Park"],
		uintptr(addr), uintptr(expected), size, uintptr(timeout), uintptr(arg), cFlag(detach))))
}

func (n named) Unpark(addr unsafe.Pointer, callback uintptr) {
	callOn(n["_PyParkingLot_Unpark"], (*byte)(addr), unparkCallback(), callback)
}

func (n named) UnparkAll(addr unsafe.Pointer) {
	callOn(n["_PyParkingLot_UnparkAll"], (*byte)(addr))
}

// SectionBegin passes bare addresses: s keeps what they point to alive.
func (n named) SectionBegin(_ *binding.Thread, s *binding.Section) {
	name, offset := pick(s.B == nil, "PyCriticalSection_BeginMutex", "PyCriticalSection2_BeginMutex"), uintptr(0)
	if s.OnObjects || !n.has(name) {
		// 3.13 has only this form, and touches nothing of the object but its mutex.
		name, offset = strings.TrimSuffix(name, "Mutex"), pick(s.OnObjects, 0, binding.ObjectMutexOffset)
	}
	callOn(n[name], &s.C, uintptr(s.A)-offset, uintptr(s.B)-offset)
}

func (n named) SectionEnd(_ *binding.Thread, s *binding.Section) {
	callOn(n[pick(s.B == nil, "PyCriticalSection_End", "PyCriticalSection2_End")], &s.C)
}

func (c *calls) Detach(*binding.Thread)   { dl.Call(c.saveThread) }
func (c *calls) Attach(t *binding.Thread) { dl.Call(c.restoreThread, t.Handle) }

func (n named) Sleepers() (int, bool) {
	return int(n.ask("pysync_sleepers")), n.has("pysync_sleepers")
}

func (n named) Faults() (int, string) {
	if !n.has("pysync_faults") {
		return 0, ""
	}
	var latest [256]byte
	count := callOn(n["pysync_faults"], &latest, uintptr(len(latest)))
	text, _, _ := bytes.Cut(latest[:], []byte{0})
	return int(count), string(text)
}

// The rest is binding.Interpreter.

func (n named) Running() bool {
	return (!n.has("Py_IsInitialized") || n.ask("Py_IsInitialized") != 0) && n.ask("Py_IsFinalizing") == 0
}

func (c *calls) Ensure() uintptr       { return dl.Call(c.ensure) }
func (c *calls) Release(token uintptr) { dl.Call(c.release, token) }
func (c *calls) Own() uintptr          { return dl.Call(c.ownState) }
func (c *calls) Attached() bool        { return dl.Call(c.attachedState) != 0 }

func (n named) InPython() bool {
	return n.has("PyEval_GetGlobals") && dl.Call(n["PyEval_GetGlobals"]) != 0
}

func (n named) HandlerFailed() bool { return n.ask("Py_MakePendingCalls") < 0 }
