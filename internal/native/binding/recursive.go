package binding

import (
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/byteop"
	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/core/misuse"
	"github.com/pysync/pysync/internal/native/gate"
	"github.com/pysync/pysync/pure"
)

// A library that takes the owner from the OS thread cannot be told a
// goroutine's Ident, so there Go keeps the owner and the count, around the
// library's own mutex. So it does for a caller that has to wait, which then waits
// in the mutex's line.

// RecursiveLock locks m for id.
func (e *Engine) RecursiveLock(t *Thread, m *Recursive, id uint64) {
	t = e.detaching("RecursiveMutex.Lock", t, true)
	owned := e.owns("RecursiveMutex.Lock", m, id)
	switch {
	case !e.OSThreadIDs && (owned || byteop.Load(&m.Mutex) == 0) && gate.Enter():
		defer gate.Leave()
		e.calls.RecursiveLock(t, m, id)
		took(!owned, hang.Mutex, m)
	case owned:
		m.Extra++
	default:
		e.MutexLock(t, &m.Mutex)
		atomic.StoreUint64(&m.Owner, id)
	}
}

// RecursiveLockTimed locks m for id within timeout. No libpython exports this call
// or the next, so Go always keeps the owner and the count.
func (e *Engine) RecursiveLockTimed(t *Thread, m *Recursive, id uint64, timeout time.Duration, flags pure.LockFlags) pure.LockStatus {
	t = e.detaching("RecursiveMutex.LockTimed", t, flags&pure.LockDetach != 0)
	if e.owns("RecursiveMutex.LockTimed", m, id) {
		m.Extra++
		return pure.LockAcquired
	}
	status := e.MutexLockTimed(t, &m.Mutex, timeout, flags)
	if status == pure.LockAcquired {
		atomic.StoreUint64(&m.Owner, id)
	}
	return status
}

// RecursiveTryUnlock undoes one lock of m if id holds it.
func (e *Engine) RecursiveTryUnlock(m *Recursive, id uint64) bool {
	owned := e.owns("RecursiveMutex.TryUnlock", m, id)
	if owned {
		e.RecursiveUnlock(m, id)
	}
	return owned
}

// RecursiveUnlock undoes one lock of m by id.
func (e *Engine) RecursiveUnlock(m *Recursive, id uint64) {
	if !e.owns("RecursiveMutex.Unlock", m, id) || byteop.Load(&m.Mutex)&locked == 0 {
		misuse.Panic("RecursiveMutex.Unlock", misuse.NotOwner)
	}
	switch {
	case !e.OSThreadIDs && byteop.Load(&m.Mutex) == locked:
		if m.Extra == 0 {
			releasing(hang.Mutex, m)
		}
		e.calls.RecursiveUnlock(m, id)
		gate.Nudge(unsafe.Pointer(m))
	case m.Extra > 0:
		m.Extra--
	default:
		atomic.StoreUint64(&m.Owner, 0)
		e.MutexTryUnlock(&m.Mutex)
	}
}

// RecursiveIsLockedBy reports whether id holds m.
func (e *Engine) RecursiveIsLockedBy(m *Recursive, id uint64) bool {
	return e.owns("RecursiveMutex.IsLockedBy", m, id)
}

func (e *Engine) owns(call string, m *Recursive, id uint64) bool {
	if id == 0 {
		misuse.Panic(call, misuse.ZeroIdent)
	}
	return atomic.LoadUint64(&m.Owner) == id
}
