package pysync

import (
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/native/binding"
	"github.com/pysync/pysync/pure"
)

// An Ident names the owner of a [RecursiveMutex], as a thread id does in C. One
// goroutine at a time may use an Ident. Zero is not a valid Ident.
type Ident = pure.Ident

// NewIdent returns an Ident that it has not returned before.
func NewIdent() Ident { return pure.NewIdent() }

// A RecursiveMutex is a mutex that its owner may lock again. It is a
// _PyRecursiveMutex on the [Default] library.
type RecursiveMutex struct {
	_     [0]atomic.Uint64 // aligns the owner on 32-bit machines
	state binding.Recursive
}

func (m *RecursiveMutex) handle() RecursiveMutexHandle {
	return RecursiveMutexHandle{onDefault[pure.RecursiveMutex](&m.state)}
}

// Lock locks m for id, and waits if another Ident holds it.
func (m *RecursiveMutex) Lock(id Ident) { m.handle().Lock(id) }

// LockAs is Lock as thread t.
func (m *RecursiveMutex) LockAs(t *Thread, id Ident) { m.handle().LockAs(t, id) }

// LockTimed is Lock that waits at most timeout. CPython has this call and TryUnlock
// from 3.14; here they work on every version.
func (m *RecursiveMutex) LockTimed(id Ident, timeout time.Duration, flags LockFlags) LockStatus {
	return m.handle().LockTimed(id, timeout, flags)
}

// LockTimedAs is LockTimed as thread t.
func (m *RecursiveMutex) LockTimedAs(t *Thread, id Ident, timeout time.Duration, flags LockFlags) LockStatus {
	return m.handle().LockTimedAs(t, id, timeout, flags)
}

// Unlock undoes one Lock, and panics unless id holds m.
func (m *RecursiveMutex) Unlock(id Ident) { m.handle().Unlock(id) }

// TryUnlock undoes one Lock if id holds m, and reports whether it did.
func (m *RecursiveMutex) TryUnlock(id Ident) bool { return m.handle().TryUnlock(id) }

// IsLockedBy reports whether id holds m.
func (m *RecursiveMutex) IsLockedBy(id Ident) bool { return m.handle().IsLockedBy(id) }

// A RecursiveMutexHandle is to a [RecursiveMutex] what a [MutexHandle] is to a
// Mutex. A Python knows an owner by its PyThread_get_thread_ident_ex: to re-enter
// a mutex that C has locked on this OS thread, give that as the Ident.
type RecursiveMutexHandle struct {
	handle[binding.Recursive, pure.RecursiveMutex]
}

// RecursiveMutexAt returns a handle on the 24-byte _PyRecursiveMutex at addr,
// which must be aligned to 8. It needs CapRecursive.
func (l *Library) RecursiveMutexAt(addr unsafe.Pointer) RecursiveMutexHandle {
	h := handleAt[binding.Recursive, pure.RecursiveMutex](l, "Library.RecursiveMutexAt", CapRecursive, addr)
	return RecursiveMutexHandle{h}
}

// Lock locks the mutex for id, and waits if another Ident holds it.
func (h RecursiveMutexHandle) Lock(id Ident) { h.LockAs(nil, id) }

// LockAs is Lock as thread t.
func (h RecursiveMutexHandle) LockAs(t *Thread, id Ident) {
	if h.c == nil {
		h.twin().LockAs(t.twin("RecursiveMutex.Lock"), id)
	} else {
		h.c.RecursiveLock(t.inner(), h.bits, uint64(id))
	}
}

// LockTimed is Lock that waits at most timeout.
func (h RecursiveMutexHandle) LockTimed(id Ident, timeout time.Duration, flags LockFlags) LockStatus {
	return h.LockTimedAs(nil, id, timeout, flags)
}

// LockTimedAs is LockTimed as thread t, which is detached during the sleep if flags
// has LockDetach.
func (h RecursiveMutexHandle) LockTimedAs(t *Thread, id Ident, timeout time.Duration, flags LockFlags) LockStatus {
	if h.c == nil {
		return h.twin().LockTimedAs(t.twin("RecursiveMutex.LockTimed"), id, timeout, flags)
	}
	return h.c.RecursiveLockTimed(t.inner(), h.bits, uint64(id), timeout, flags)
}

// TryUnlock undoes one Lock if id holds the mutex, and reports whether it did.
func (h RecursiveMutexHandle) TryUnlock(id Ident) bool {
	if h.c == nil {
		return h.twin().TryUnlock(id)
	}
	return h.c.RecursiveTryUnlock(h.bits, uint64(id))
}

// Unlock undoes one Lock, and panics unless id holds the mutex.
func (h RecursiveMutexHandle) Unlock(id Ident) {
	if h.c == nil {
		h.twin().Unlock(id)
	} else {
		h.c.RecursiveUnlock(h.bits, uint64(id))
	}
}

// IsLockedBy reports whether id holds the mutex.
func (h RecursiveMutexHandle) IsLockedBy(id Ident) bool {
	if h.c == nil {
		return h.twin().IsLockedBy(id)
	}
	return h.c.RecursiveIsLockedBy(h.bits, uint64(id))
}
