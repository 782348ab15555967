package loaded

import (
	"bytes"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/byteop"
	"github.com/pysync/pysync/internal/native/binding"
	"github.com/pysync/pysync/internal/native/dl"
	"github.com/pysync/pysync/pure"
)

// calls are the functions of a shared library, 0 where it has none that may
// be called. Its thread states and thread ids are those of the OS threads.
type calls struct {
	mutexLock, mutexUnlock, mutexIsLocked, mutexLockTimed, mutexTryUnlock uintptr
	eventIsSet, eventNotify, eventWait, eventWaitTimed, onceCall          uintptr
	rwRLock, rwRUnlock, rwLock, rwUnlock, rawLock, rawUnlock              uintptr
	recursiveLock, recursiveUnlock, recursiveIsLocked                     uintptr
	seqLockWrite, seqUnlockWrite, seqAbandonWrite                         uintptr
	seqBeginRead, seqEndRead, seqAfterFork                                uintptr
	park, unpark, unparkAll, monotonic                                    uintptr
	ensure, release, ownState, attachedState, saveThread, restoreThread   uintptr
	isInitialized, isFinalizing, pendingCalls, globals                    uintptr
	beginObject, beginObjects, beginMutex, beginMutexes, endOne, endTwo   uintptr
	sleepers, faults                                                      uintptr
}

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
	result := dl.Call(fn, append(append(args.words[:0], uintptr(args.lock)), more...)...)
	args.lock = nil
	spareArguments.Put(args)
	return int32(result)
}

func cFlag(b bool) uintptr { return pick(b, 1, 0) }

func pick(b bool, yes, no uintptr) uintptr {
	if b {
		return yes
	}
	return no
}

func (c *calls) Now() (now time.Duration) {
	if c.monotonic == 0 {
		// Then nothing reads the time, but the race detector still needs a C call.
		var m uint8
		callOn(c.mutexLock, &m)
		return 0
	}
	callOn(c.monotonic, &now)
	return now
}

func (c *calls) MutexLock(_ *binding.Thread, m *uint8) { callOn(c.mutexLock, m) }

func (c *calls) MutexLockTimed(_ *binding.Thread, m *uint8, timeout time.Duration, flags pure.LockFlags) pure.LockStatus {
	return pure.LockStatus(callOn(c.mutexLockTimed, m, uintptr(timeout), uintptr(flags)))
}

func (c *calls) MutexIsLocked(m *uint8) bool {
	if c.mutexIsLocked == 0 { // 3.13 has it inline
		return byteop.Load(m)&1 != 0
	}
	return callOn(c.mutexIsLocked, m) != 0
}

func (c *calls) MutexUnlock(m *uint8)         { callOn(c.mutexUnlock, m) }
func (c *calls) MutexTryUnlock(m *uint8) bool { return callOn(c.mutexTryUnlock, m) == 0 }

func (c *calls) EventIsSet(e *uint8) bool              { return callOn(c.eventIsSet, e) != 0 }
func (c *calls) EventNotify(e *uint8)                  { callOn(c.eventNotify, e) }
func (c *calls) EventWait(_ *binding.Thread, e *uint8) { callOn(c.eventWait, e) }

func (c *calls) EventWaitTimed(_ *binding.Thread, e *uint8, timeout time.Duration, detach bool) bool {
	return callOn(c.eventWaitTimed, e, uintptr(timeout), cFlag(detach)) != 0
}

func (c *calls) OnceCall(_ *binding.Thread, o *uint8, callback uintptr) {
	callOn(c.onceCall, o, onceCallback(), callback)
}

func (c *calls) RWLock(_ *binding.Thread, rw *uintptr, write bool) {
	callOn(pick(write, c.rwLock, c.rwRLock), rw)
}

func (c *calls) RWUnlock(rw *uintptr, write bool) {
	callOn(pick(write, c.rwUnlock, c.rwRUnlock), rw)
}

func (c *calls) RecursiveLock(_ *binding.Thread, m *binding.Recursive, _ uint64) {
	callOn(c.recursiveLock, m)
}

func (c *calls) RecursiveUnlock(m *binding.Recursive, _ uint64) { callOn(c.recursiveUnlock, m) }

func (c *calls) RecursiveIsLockedBy(m *binding.Recursive, _ uint64) bool {
	return callOn(c.recursiveIsLocked, m) != 0
}

func (c *calls) SeqLockWrite(s *uint32) { callOn(c.seqLockWrite, s) }

func (c *calls) SeqEndWrite(s *uint32, abandon bool) {
	callOn(pick(abandon, c.seqAbandonWrite, c.seqUnlockWrite), s)
}

func (c *calls) SeqBeginRead(s *uint32) uint32 { return uint32(callOn(c.seqBeginRead, s)) }

func (c *calls) SeqEndRead(s *uint32, begun uint32) bool {
	return callOn(c.seqEndRead, s, uintptr(begun)) != 0
}

func (c *calls) SeqAfterFork(s *uint32) bool { return callOn(c.seqAfterFork, s) != 0 }

// The raw mutex's first attempts are inline in C, so a library has only the rest.

func (c *calls) RawLock(m *uintptr) {
	if !atomic.CompareAndSwapUintptr(m, 0, 1) {
		callOn(c.rawLock, m)
	}
}

func (c *calls) RawUnlock(m *uintptr) {
	if !atomic.CompareAndSwapUintptr(m, 1, 0) {
		callOn(c.rawUnlock, m)
	}
}

func (c *calls) Park(_ *binding.Thread, addr, expected unsafe.Pointer, size uintptr, timeout time.Duration, arg unsafe.Pointer, detach bool) int {
	return int(int32(dl.Call(c.park, uintptr(addr), uintptr(expected), size, uintptr(timeout), uintptr(arg), cFlag(detach))))
}

func (c *calls) Unpark(addr unsafe.Pointer, callback uintptr) {
	dl.Call(c.unpark, uintptr(addr), unparkCallback(), callback)
}

func (c *calls) UnparkAll(addr unsafe.Pointer) { dl.Call(c.unparkAll, uintptr(addr)) }

// SectionBegin passes bare addresses: s keeps what they point to alive.
func (c *calls) SectionBegin(_ *binding.Thread, s *binding.Section) {
	one, two, offset := c.beginMutex, c.beginMutexes, uintptr(0)
	if s.OnObjects || one == 0 {
		// 3.13 has only this form, and touches nothing of the object but its mutex.
		one, two, offset = c.beginObject, c.beginObjects, pick(s.OnObjects, 0, binding.ObjectMutexOffset)
	}
	callOn(pick(s.B == nil, one, two), &s.C, uintptr(s.A)-offset, uintptr(s.B)-offset)
}

func (c *calls) SectionEnd(_ *binding.Thread, s *binding.Section) {
	callOn(pick(s.B == nil, c.endOne, c.endTwo), &s.C)
}

func (c *calls) Detach(*binding.Thread)   { dl.Call(c.saveThread) }
func (c *calls) Attach(t *binding.Thread) { dl.Call(c.restoreThread, t.Handle) }

func (c *calls) Sleepers() (int, bool) {
	if c.sleepers == 0 {
		return 0, false
	}
	return int(int32(dl.Call(c.sleepers))), true
}

func (c *calls) Faults() (int, string) {
	if c.faults == 0 {
		return 0, ""
	}
	var latest [256]byte
	n := callOn(c.faults, &latest, uintptr(len(latest)))
	text, _, _ := bytes.Cut(latest[:], []byte{0})
	return int(n), string(text)
}

// The rest is binding.Interpreter.

func (c *calls) Running() bool {
	return (c.isInitialized == 0 || int32(dl.Call(c.isInitialized)) != 0) &&
		(c.isFinalizing == 0 || int32(dl.Call(c.isFinalizing)) == 0)
}

func (c *calls) Ensure() uintptr       { return dl.Call(c.ensure) }
func (c *calls) Release(token uintptr) { dl.Call(c.release, token) }
func (c *calls) Own() uintptr          { return dl.Call(c.ownState) }
func (c *calls) Attached() bool        { return dl.Call(c.attachedState) != 0 }

func (c *calls) InPython() bool { return c.globals != 0 && dl.Call(c.globals) != 0 }

func (c *calls) HandlerFailed() bool {
	return c.pendingCalls != 0 && int32(dl.Call(c.pendingCalls)) < 0
}
