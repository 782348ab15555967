package binding

import (
	"context"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/misuse"
	"github.com/pysync/pysync/pure"
)

// Twin has an Engine's methods, and does each by package pure. The casts are
// sound because each of pure's types is laid out as C's.
type Twin struct{}

func twinMutex(m *uint8) *pure.Mutex    { return (*pure.Mutex)(unsafe.Pointer(m)) }
func twinEvent(e *uint8) *pure.Event    { return (*pure.Event)(unsafe.Pointer(e)) }
func twinOnce(o *uint8) *pure.OnceFlag  { return (*pure.OnceFlag)(unsafe.Pointer(o)) }
func twinRW(rw *uintptr) *pure.RWMutex  { return (*pure.RWMutex)(unsafe.Pointer(rw)) }
func twinSeq(s *uint32) *pure.SeqLock   { return (*pure.SeqLock)(unsafe.Pointer(s)) }
func twinRaw(m *uintptr) *pure.RawMutex { return (*pure.RawMutex)(unsafe.Pointer(m)) }
func twinRecursive(m *Recursive) *pure.RecursiveMutex {
	return (*pure.RecursiveMutex)(unsafe.Pointer(m))
}

func twinThread(call string, t *Thread) *pure.Thread {
	if t == nil {
		return nil
	}
	if t.engine != nil {
		misuse.Panic(call, foreignThread)
	}
	return &t.twin
}

// MutexLock locks m.
func (Twin) MutexLock(t *Thread, m *uint8) { twinMutex(m).LockAs(twinThread("Mutex.Lock", t)) }

// MutexLockTimed locks m within timeout.
func (Twin) MutexLockTimed(t *Thread, m *uint8, timeout time.Duration, flags pure.LockFlags) pure.LockStatus {
	return twinMutex(m).LockTimedAs(twinThread("Mutex.LockTimed", t), timeout, flags)
}

// MutexLockContext locks m unless ctx ends first.
func (Twin) MutexLockContext(ctx context.Context, t *Thread, m *uint8) error {
	return twinMutex(m).LockContextAs(ctx, twinThread("Mutex.LockContext", t))
}

// MutexTryUnlock unlocks m if it is locked.
func (Twin) MutexTryUnlock(m *uint8) bool { return twinMutex(m).TryUnlock() }

// MutexIsLocked reports whether m is locked.
func (Twin) MutexIsLocked(m *uint8) bool { return twinMutex(m).IsLocked() }

// EventIsSet reports whether e is set.
func (Twin) EventIsSet(e *uint8) bool { return twinEvent(e).IsSet() }

// EventNotify sets e.
func (Twin) EventNotify(e *uint8) { twinEvent(e).Notify() }

// EventWaitTimed waits at most timeout for e.
func (Twin) EventWaitTimed(t *Thread, e *uint8, timeout time.Duration, detach bool) bool {
	return twinEvent(e).WaitTimedAs(twinThread("Event.WaitTimed", t), timeout, detach)
}

// EventWaitContext waits for e unless ctx ends first.
func (Twin) EventWaitContext(ctx context.Context, t *Thread, e *uint8) error {
	return twinEvent(e).WaitContextAs(ctx, twinThread("Event.Wait", t))
}

// OnceDone reports whether o is done.
func (Twin) OnceDone(o *uint8) bool { return twinOnce(o).Done() }

// OnceDo runs fn unless o is done.
func (Twin) OnceDo(t *Thread, o *uint8, fn func() error) error {
	return twinOnce(o).DoAs(twinThread("OnceFlag.Do", t), fn)
}

// RWTryLock locks rw if it can do so at once.
func (Twin) RWTryLock(rw *uintptr, write bool) bool {
	if write {
		return twinRW(rw).TryLock()
	}
	return twinRW(rw).TryRLock()
}

// RWLock locks rw unless ctx ends first.
func (Twin) RWLock(ctx context.Context, t *Thread, rw *uintptr, write bool) error {
	if write {
		return twinRW(rw).LockContextAs(ctx, twinThread("RWMutex.Lock", t))
	}
	return twinRW(rw).RLockContextAs(ctx, twinThread("RWMutex.RLock", t))
}

// RWUnlock undoes one lock of rw.
func (Twin) RWUnlock(rw *uintptr, write bool) {
	if write {
		twinRW(rw).Unlock()
	} else {
		twinRW(rw).RUnlock()
	}
}

// RecursiveLock locks m for id.
func (Twin) RecursiveLock(t *Thread, m *Recursive, id uint64) {
	twinRecursive(m).LockAs(twinThread("RecursiveMutex.Lock", t), pure.Ident(id))
}

// RecursiveLockTimed locks m for id within timeout.
func (Twin) RecursiveLockTimed(t *Thread, m *Recursive, id uint64, timeout time.Duration, flags pure.LockFlags) pure.LockStatus {
	return twinRecursive(m).LockTimedAs(twinThread("RecursiveMutex.LockTimed", t), pure.Ident(id), timeout, flags)
}

// RecursiveTryUnlock undoes one lock of m if id holds it.
func (Twin) RecursiveTryUnlock(m *Recursive, id uint64) bool {
	return twinRecursive(m).TryUnlock(pure.Ident(id))
}

// RecursiveUnlock undoes one lock of m by id.
func (Twin) RecursiveUnlock(m *Recursive, id uint64) { twinRecursive(m).Unlock(pure.Ident(id)) }

// RecursiveIsLockedBy reports whether id holds m.
func (Twin) RecursiveIsLockedBy(m *Recursive, id uint64) bool {
	return twinRecursive(m).IsLockedBy(pure.Ident(id))
}

// SeqLockWrite starts a write.
func (Twin) SeqLockWrite(s *uint32) { twinSeq(s).LockWrite() }

// SeqEndWrite finishes or abandons a write.
func (Twin) SeqEndWrite(s *uint32, abandon bool) {
	if abandon {
		twinSeq(s).AbandonWrite()
	} else {
		twinSeq(s).UnlockWrite()
	}
}

// SeqBeginRead starts a read.
func (Twin) SeqBeginRead(s *uint32) uint32 { return twinSeq(s).BeginRead() }

// SeqEndRead validates a read.
func (Twin) SeqEndRead(s *uint32, begun uint32) bool { return twinSeq(s).EndRead(begun) }

// SeqAfterFork clears a write whose writer is gone.
func (Twin) SeqAfterFork(s *uint32) bool { return twinSeq(s).AfterFork() }

// RawLock locks m.
func (Twin) RawLock(m *uintptr) { twinRaw(m).Lock() }

// RawUnlock unlocks m.
func (Twin) RawUnlock(m *uintptr) { twinRaw(m).Unlock() }

// Park sleeps on the size bytes at addr if they equal those at expected.
func (Twin) Park(t *Thread, addr, expected unsafe.Pointer, size uintptr, timeout time.Duration, arg any, detach bool) pure.ParkStatus {
	switch as := twinThread("ParkIfEqual", t); size {
	case 1:
		return pure.ParkIfEqualAs(as, (*uint8)(addr), *(*uint8)(expected), timeout, arg, detach)
	case 2:
		return pure.ParkIfEqualAs(as, (*uint16)(addr), *(*uint16)(expected), timeout, arg, detach)
	case 4:
		return pure.ParkIfEqualAs(as, (*uint32)(addr), *(*uint32)(expected), timeout, arg, detach)
	default:
		return pure.ParkIfEqualAs(as, (*uint64)(addr), *(*uint64)(expected), timeout, arg, detach)
	}
}

// Unpark wakes the oldest waiter on addr.
func (Twin) Unpark(addr unsafe.Pointer, fn pure.UnparkFn) { pure.Unpark(addr, fn) }

// UnparkAll wakes every waiter on addr.
func (Twin) UnparkAll(addr unsafe.Pointer) { pure.UnparkAll(addr) }

// Begin begins c on the mutex a, and on b unless that is nil.
func (Twin) Begin(call string, t *Thread, c *Section, a, b unsafe.Pointer, _ bool) {
	if t == nil {
		misuse.Panic(call, misuse.NilThread) // pure would name its own method
	}
	if b == nil {
		c.twin.Begin(twinThread(call, t), (*pure.Mutex)(a))
	} else {
		c.twin.Begin2(twinThread(call, t), (*pure.Mutex)(a), (*pure.Mutex)(b))
	}
	c.A, c.B, c.outer, t.top = a, b, t.top, c
}

// End ends c.
func (Twin) End(t *Thread, c *Section) {
	c.twin.End(twinThread("CriticalSection.End", t))
	t.top, c.A, c.B, c.outer = c.outer, nil, nil, nil
}

// Suspend detaches t.
func (Twin) Suspend(t *Thread) {
	twinThread("Thread.Suspend", t).Suspend()
	t.detached = true
}

// Resume attaches t.
func (Twin) Resume(t *Thread) {
	twinThread("Thread.Resume", t).Resume()
	t.detached = false
}

// Attach runs fn with the new thread state t.
func (twin Twin) Attach(t *Thread, fn func(*Thread)) error {
	t.scope(fn, twin.Resume, func(t *Thread, c *Section) {
		c.relock(func(m *uint8) bool { return twinMutex(m).TryLock() })
		twin.End(t, c)
	})
	return nil
}
