package pysync

import (
	"bytes"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/binding"
	"github.com/pysync/pysync/internal/byteop"
	"github.com/pysync/pysync/internal/dl"
)

// loadedCalls are the functions of a shared library, 0 where it has none that may
// be called. Its thread states and thread ids are those of the OS threads.
type loadedCalls struct {
	mutexLock, mutexUnlock, mutexIsLocked, mutexLockTimed, mutexTryUnlock uintptr
	eventIsSet, eventNotify, eventWait, eventWaitTimed, onceCall          uintptr
	rwRLock, rwRUnlock, rwLock, rwUnlock, rawLock, rawUnlock              uintptr
	recursiveLock, recursiveUnlock, recursiveIsLocked                     uintptr
	seqLockWrite, seqUnlockWrite, seqAbandonWrite                         uintptr
	seqBeginRead, seqEndRead, seqAfterFork                                uintptr
	park, unpark, unparkAll, monotonic                                    uintptr
	ensure, release, ownState, attachedState, saveThread, restoreThread   uintptr
	isInitialized, isFinalizing, pendingCalls                             uintptr
	beginObject, beginObjects, beginMutex, beginMutexes, endOne, endTwo   uintptr
	sleepers, faults                                                      uintptr
}

// The only two callbacks that the process ever makes, for all libraries.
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

// callOn calls fn with a pointer and then integers. It returns C's int.
func callOn[T any](fn uintptr, p *T, more ...uintptr) int32 {
	var rest [2]uintptr
	copy(rest[:], more)
	return int32(dl.Call(fn, uintptr(unsafe.Pointer(p)), rest[0], rest[1]))
}

func cFlag(b bool) uintptr { return pick(b, 1, 0) }

func pick(b bool, yes, no uintptr) uintptr {
	if b {
		return yes
	}
	return no
}

func (c *loadedCalls) Now() (now time.Duration) {
	if c.monotonic == 0 {
		// Then nothing reads the time, but the race detector still needs a C call.
		var m uint8
		callOn(c.mutexLock, &m)
		return 0
	}
	callOn(c.monotonic, &now)
	return now
}

func (c *loadedCalls) MutexLock(_ *binding.Thread, m *uint8) { callOn(c.mutexLock, m) }

func (c *loadedCalls) MutexLockTimed(_ *binding.Thread, m *uint8, timeout time.Duration, flags LockFlags) LockStatus {
	return LockStatus(callOn(c.mutexLockTimed, m, uintptr(timeout), uintptr(flags)))
}

func (c *loadedCalls) MutexIsLocked(m *uint8) bool {
	if c.mutexIsLocked == 0 { // 3.13 has it inline
		return byteop.Load(m)&1 != 0
	}
	return callOn(c.mutexIsLocked, m) != 0
}

func (c *loadedCalls) MutexUnlock(m *uint8) bool {
	if c.mutexTryUnlock != 0 {
		return callOn(c.mutexTryUnlock, m) == 0
	}
	callOn(c.mutexUnlock, m)
	return true
}

func (c *loadedCalls) EventIsSet(e *uint8) bool              { return callOn(c.eventIsSet, e) != 0 }
func (c *loadedCalls) EventNotify(e *uint8)                  { callOn(c.eventNotify, e) }
func (c *loadedCalls) EventWait(_ *binding.Thread, e *uint8) { callOn(c.eventWait, e) }

func (c *loadedCalls) EventWaitTimed(_ *binding.Thread, e *uint8, timeout time.Duration, detach bool) bool {
	return callOn(c.eventWaitTimed, e, uintptr(timeout), cFlag(detach)) != 0
}

func (c *loadedCalls) OnceCall(_ *binding.Thread, o *uint8, callback uintptr) {
	callOn(c.onceCall, o, onceCallback(), callback)
}

func (c *loadedCalls) RWLock(_ *binding.Thread, rw *uintptr, write bool) {
	callOn(pick(write, c.rwLock, c.rwRLock), rw)
}

func (c *loadedCalls) RWUnlock(rw *uintptr, write bool) {
	callOn(pick(write, c.rwUnlock, c.rwRUnlock), rw)
}

func (c *loadedCalls) RecursiveLock(_ *binding.Thread, m *binding.Recursive, _ uint64) {
	callOn(c.recursiveLock, m)
}

func (c *loadedCalls) RecursiveUnlock(m *binding.Recursive, _ uint64) { callOn(c.recursiveUnlock, m) }

func (c *loadedCalls) RecursiveIsLockedBy(m *binding.Recursive, _ uint64) bool {
	return callOn(c.recursiveIsLocked, m) != 0
}

func (c *loadedCalls) SeqLockWrite(s *uint32) { callOn(c.seqLockWrite, s) }

func (c *loadedCalls) SeqEndWrite(s *uint32, abandon bool) {
	callOn(pick(abandon, c.seqAbandonWrite, c.seqUnlockWrite), s)
}

func (c *loadedCalls) SeqBeginRead(s *uint32) uint32 { return uint32(callOn(c.seqBeginRead, s)) }

func (c *loadedCalls) SeqEndRead(s *uint32, begun uint32) bool {
	return callOn(c.seqEndRead, s, uintptr(begun)) != 0
}

func (c *loadedCalls) SeqAfterFork(s *uint32) bool { return callOn(c.seqAfterFork, s) != 0 }

// The raw mutex's first attempts are inline in C, so a library has only the rest.

func (c *loadedCalls) RawLock(m *uintptr) {
	if !atomic.CompareAndSwapUintptr(m, 0, 1) {
		callOn(c.rawLock, m)
	}
}

func (c *loadedCalls) RawUnlock(m *uintptr) {
	if !atomic.CompareAndSwapUintptr(m, 1, 0) {
		callOn(c.rawUnlock, m)
	}
}

func (c *loadedCalls) Park(_ *binding.Thread, addr, expected unsafe.Pointer, size uintptr, timeout time.Duration, arg unsafe.Pointer, detach bool) int {
	return int(int32(dl.Call(c.park, uintptr(addr), uintptr(expected), size, uintptr(timeout), uintptr(arg), cFlag(detach))))
}

func (c *loadedCalls) Unpark(addr unsafe.Pointer, callback uintptr) {
	dl.Call(c.unpark, uintptr(addr), unparkCallback(), callback)
}

func (c *loadedCalls) UnparkAll(addr unsafe.Pointer) { dl.Call(c.unparkAll, uintptr(addr)) }

// SectionBegin passes bare addresses: s keeps what they point to alive.
func (c *loadedCalls) SectionBegin(_ *binding.Thread, s *binding.Section) {
	one, two, offset := c.beginMutex, c.beginMutexes, uintptr(0)
	if s.OnObjects || one == 0 {
		// 3.13 has only this form, and touches nothing of the object but its mutex.
		one, two, offset = c.beginObject, c.beginObjects, pick(s.OnObjects, 0, binding.ObjectMutexOffset)
	}
	callOn(pick(s.B == nil, one, two), &s.C, uintptr(s.A)-offset, uintptr(s.B)-offset)
}

func (c *loadedCalls) SectionEnd(_ *binding.Thread, s *binding.Section) {
	callOn(pick(s.B == nil, c.endOne, c.endTwo), &s.C)
}

func (c *loadedCalls) Detach(*binding.Thread)   { dl.Call(c.saveThread) }
func (c *loadedCalls) Attach(t *binding.Thread) { dl.Call(c.restoreThread, t.Handle) }

func (c *loadedCalls) Sleepers() (int, bool) {
	if c.sleepers == 0 {
		return 0, false
	}
	return int(int32(dl.Call(c.sleepers))), true
}

func (c *loadedCalls) Faults() (int, string) {
	if c.faults == 0 {
		return 0, ""
	}
	var latest [256]byte
	n := callOn(c.faults, &latest, uintptr(len(latest)))
	text, _, _ := bytes.Cut(latest[:], []byte{0})
	return int(n), string(text)
}

// The rest is binding.Interpreter.

func (c *loadedCalls) Running() bool {
	return (c.isInitialized == 0 || int32(dl.Call(c.isInitialized)) != 0) &&
		(c.isFinalizing == 0 || int32(dl.Call(c.isFinalizing)) == 0)
}

func (c *loadedCalls) Ensure() uintptr       { return dl.Call(c.ensure) }
func (c *loadedCalls) Release(token uintptr) { dl.Call(c.release, token) }
func (c *loadedCalls) Own() uintptr          { return dl.Call(c.ownState) }
func (c *loadedCalls) Attached() bool        { return dl.Call(c.attachedState) != 0 }

func (c *loadedCalls) HandlerFailed() bool {
	return c.pendingCalls != 0 && int32(dl.Call(c.pendingCalls)) < 0
}
