package loaded

import (
	"bytes"
	"strings"
	"sync"
	"sync/atomic"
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
	named map[string]uintptr // 0 for those that are missing, or may not be called

	// Every Attach uses several of these, so they are not looked up each time.
	mutexLock, ensure, release, ownState, attachedState, saveThread, restoreThread uintptr
}

// find fills c in, and returns the names of the functions that each capability lacks.
func (c *calls) find(address func(name string) uintptr) map[binding.Capability][]string {
	c.named = map[string]uintptr{}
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

func (c *calls) has(name string) bool { return c.named[name] != 0 }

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
func (c *calls) ask(name string) int32 {
	if !c.has(name) {
		return 0
	}
	return int32(dl.Call(c.named[name]))
}

func cFlag(b bool) uintptr { return pick[uintptr](b, 1, 0) }

func pick[T any](b bool, yes, no T) T {
	if b {
		return yes
	}
	return no
}

func (c *calls) Now() (now time.Duration) {
	if c.has("PyTime_MonotonicRaw") {
		callOn(c.named["PyTime_MonotonicRaw"], &now)
	} else { // then nothing reads the time, but the race detector still needs a C call
		c.MutexLock(nil, new(uint8))
	}
	return now
}

func (c *calls) MutexLock(_ *binding.Thread, m *uint8) { callOn(c.named["PyMutex_Lock"], m) }

func (c *calls) MutexLockTimed(_ *binding.Thread, m *uint8, timeout time.Duration,
	flags pure.LockFlags) pure.LockStatus {
	return pure.LockStatus(callOn(c.named["_PyMutex_LockTimed"], m, uintptr(timeout), uintptr(flags)))
}

func (c *calls) MutexIsLocked(m *uint8) bool {
	if !c.has("PyMutex_IsLocked") { // 3.13 has it inline
		return byteop.Load(m)&1 != 0
	}
	return callOn(c.named["PyMutex_IsLocked"], m) != 0
}

func (c *calls) MutexUnlock(m *uint8)         { callOn(c.named["PyMutex_Unlock"], m) }
func (c *calls) MutexTryUnlock(m *uint8) bool { return callOn(c.named["_PyMutex_TryUnlock"], m) == 0 }

func (c *calls) EventIsSet(e *uint8) bool              { return callOn(c.named["_PyEvent_IsSet"], e) != 0 }
func (c *calls) EventNotify(e *uint8)                  { callOn(c.named["_PyEvent_Notify"], e) }
func (c *calls) EventWait(_ *binding.Thread, e *uint8) { callOn(c.named["PyEvent_Wait"], e) }

func (c *calls) EventWaitTimed(_ *binding.Thread, e *uint8, timeout time.Duration, detach bool) bool {
	return callOn(c.named["PyEvent_WaitTimed"], e, uintptr(timeout), cFlag(detach)) != 0
}

func (c *calls) OnceCall(_ *binding.Thread, o *uint8, callback uintptr) {
	callOn(c.named["_PyOnceFlag_CallOnceSlow"], o, onceCallback(), callback)
}

func (c *calls) RWLock(_ *binding.Thread, rw *uintptr, write bool) {
	callOn(c.named[pick(write, "_PyRWMutex_Lock", "_PyRWMutex_RLock")], rw)
}

func (c *calls) RWUnlock(rw *uintptr, write bool) {
	callOn(c.named[pick(write, "_PyRWMutex_Unlock", "_PyRWMutex_RUnlock")], rw)
}

func (c *calls) RecursiveLock(_ *binding.Thread, m *binding.Recursive, _ uint64) {
	callOn(c.named["_PyRecursiveMutex_Lock"], m)
}

func (c *calls) RecursiveUnlock(m *binding.Recursive, _ uint64) {
	callOn(c.named["_PyRecursiveMutex_Unlock"], m)
}

func (c *calls) RecursiveIsLockedBy(m *binding.Recursive, _ uint64) bool {
	return callOn(c.named["_PyRecursiveMutex_IsLockedByCurrentThread"], m) != 0
}

func (c *calls) SeqLockWrite(s *uint32) { callOn(c.named["_PySeqLock_LockWrite"], s) }

func (c *calls) SeqEndWrite(s *uint32, abandon bool) {
	callOn(c.named[pick(abandon, "_PySeqLock_AbandonWrite", "_PySeqLock_UnlockWrite")], s)
}

func (c *calls) SeqBeginRead(s *uint32) uint32 {
	return uint32(callOn(c.named["_PySeqLock_BeginRead"], s))
}

func (c *calls) SeqEndRead(s *uint32, begun uint32) bool {
	return callOn(c.named["_PySeqLock_EndRead"], s, uintptr(begun)) != 0
}

func (c *calls) SeqAfterFork(s *uint32) bool { return callOn(c.named["_PySeqLock_AfterFork"], s) != 0 }

// The raw mutex's first attempts are inline in C, so a library has only the rest.

func (c *calls) RawLock(m *uintptr) {
	if !atomic.CompareAndSwapUintptr(m, 0, 1) {
		callOn(c.named["_PyRawMutex_LockSlow"], m)
	}
}

func (c *calls) RawUnlock(m *uintptr) {
	if !atomic.CompareAndSwapUintptr(m, 1, 0) {
		callOn(c.named["_PyRawMutex_UnlockSlow"], m)
	}
}

func (c *calls) Park(
	_ *binding.Thread, addr, expected unsafe.Pointer, size uintptr, timeout time.Duration, arg unsafe.Pointer,
	detach bool,
) int {
	return int(int32(dl.Call(c.named["_PyParkingLot_Park"],
		uintptr(addr), uintptr(expected), size, uintptr(timeout), uintptr(arg), cFlag(detach))))
}

func (c *calls) Unpark(addr unsafe.Pointer, callback uintptr) {
	callOn(c.named["_PyParkingLot_Unpark"], (*byte)(addr), unparkCallback(), callback)
}

func (c *calls) UnparkAll(addr unsafe.Pointer) {
	callOn(c.named["_PyParkingLot_UnparkAll"], (*byte)(addr))
}

// SectionBegin passes bare addresses: s keeps what they point to alive.
func (c *calls) SectionBegin(_ *binding.Thread, s *binding.Section) {
	name, offset := pick(s.B == nil, "PyCriticalSection_BeginMutex", "PyCriticalSection2_BeginMutex"), uintptr(0)
	if s.OnObjects || !c.has(name) {
		// 3.13 has only this form, and touches nothing of the object but its mutex.
		name, offset = strings.TrimSuffix(name, "Mutex"), pick(s.OnObjects, 0, binding.ObjectMutexOffset)
	}
	callOn(c.named[name], &s.C, uintptr(s.A)-offset, uintptr(s.B)-offset)
}

func (c *calls) SectionEnd(_ *binding.Thread, s *binding.Section) {
	callOn(c.named[pick(s.B == nil, "PyCriticalSection_End", "PyCriticalSection2_End")], &s.C)
}

func (c *calls) Detach(*binding.Thread)   { dl.Call(c.saveThread) }
func (c *calls) Attach(t *binding.Thread) { dl.Call(c.restoreThread, t.Handle) }

func (c *calls) Sleepers() (int, bool) {
	return int(c.ask("pysync_sleepers")), c.has("pysync_sleepers")
}

func (c *calls) Faults() (int, string) {
	if !c.has("pysync_faults") {
		return 0, ""
	}
	var latest [256]byte
	n := callOn(c.named["pysync_faults"], &latest, uintptr(len(latest)))
	text, _, _ := bytes.Cut(latest[:], []byte{0})
	return int(n), string(text)
}

// The rest is binding.Interpreter.

func (c *calls) Running() bool {
	return (!c.has("Py_IsInitialized") || c.ask("Py_IsInitialized") != 0) && c.ask("Py_IsFinalizing") == 0
}

func (c *calls) Ensure() uintptr       { return dl.Call(c.ensure) }
func (c *calls) Release(token uintptr) { dl.Call(c.release, token) }
func (c *calls) Own() uintptr          { return dl.Call(c.ownState) }
func (c *calls) Attached() bool        { return dl.Call(c.attachedState) != 0 }

func (c *calls) InPython() bool {
	return c.has("PyEval_GetGlobals") && dl.Call(c.named["PyEval_GetGlobals"]) != 0
}

func (c *calls) HandlerFailed() bool { return c.ask("Py_MakePendingCalls") < 0 }
