package pysync

import (
	"context"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/byteop"
	"github.com/pysync/pysync/internal/core/misuse"
	"github.com/pysync/pysync/internal/core/seam"
	"github.com/pysync/pysync/pure"
)

// LockFlags are the options of [Mutex.LockTimed].
type LockFlags = pure.LockFlags

// The flags, with the values of _PyLockFlags.
const (
	// LockDetach detaches the calling thread while it sleeps.
	LockDetach = pure.LockDetach
	// LockHandleSignals runs Python's signal handlers when a signal interrupts
	// the sleep. It matters only on a thread that is attached to a Python.
	LockHandleSignals = pure.LockHandleSignals
)

// A LockStatus is the result of [Mutex.LockTimed].
type LockStatus = pure.LockStatus

// The results, with the values of PyLockStatus.
const (
	LockFailure  = pure.LockFailure  // the time ran out
	LockAcquired = pure.LockAcquired // the caller holds the lock
	LockIntr     = pure.LockIntr     // a Python signal handler raised an exception
)

// A Mutex lets one goroutine at a time use what it guards, in one byte. The zero
// value is unlocked. It is a PyMutex on the [Default] library; [pure.Mutex] has the
// rules and the bits.
type Mutex struct{ bits uint8 }

func (m *Mutex) handle() MutexHandle { return MutexHandle{onDefault[pure.Mutex](&m.bits)} }

// Lock waits for m and locks it. Like PyMutex_Lock, it takes a free mutex inline.
func (m *Mutex) Lock() {
	if seam.Sanitized {
		lockSlow(&m.bits)
		return
	}
	seam.LockOr(&m.bits, lockSlow)
}

func lockSlow(bits *uint8) { MutexHandle{onDefault[pure.Mutex](bits)}.LockAs(nil) }

// Unlock unlocks m, and panics if m is not locked.
func (m *Mutex) Unlock() {
	if seam.Sanitized {
		unlockSlow(&m.bits)
		return
	}
	seam.UnlockOr(&m.bits, unlockSlow)
}

func unlockSlow(bits *uint8) { MutexHandle{onDefault[pure.Mutex](bits)}.unlockSlow() }

// LockAs is Lock as thread t.
func (m *Mutex) LockAs(t *Thread) { m.handle().LockAs(t) }

// TryLock locks m if it is free, and reports whether it did.
func (m *Mutex) TryLock() bool { return m.handle().TryLock() }

// TryUnlock unlocks m if it is locked, and reports whether it was.
func (m *Mutex) TryUnlock() bool { return m.handle().TryUnlock() }

// IsLocked reports whether m is locked at this instant.
func (m *Mutex) IsLocked() bool { return m.handle().IsLocked() }

// LockTimed waits at most timeout to lock m.
func (m *Mutex) LockTimed(timeout time.Duration, flags LockFlags) LockStatus {
	return m.handle().LockTimed(timeout, flags)
}

// LockTimedAs is LockTimed as thread t, which is detached during the sleep if
// flags has LockDetach.
func (m *Mutex) LockTimedAs(t *Thread, timeout time.Duration, flags LockFlags) LockStatus {
	return m.handle().LockTimedAs(t, timeout, flags)
}

// LockContext locks m and returns nil, or leaves m alone and returns ctx.Err().
func (m *Mutex) LockContext(ctx context.Context) error { return m.handle().LockContext(ctx) }

// LockContextAs is LockContext as thread t.
func (m *Mutex) LockContextAs(ctx context.Context, t *Thread) error {
	return m.handle().LockContextAs(ctx, t)
}

// Bits returns the state byte.
func (m *Mutex) Bits() uint8 { return seam.Peek8(&m.bits) }

// A MutexHandle is a PyMutex at some address, on some library. Copies refer to
// the same mutex. Its methods are [Mutex]'s. If the library is a Python, a call
// that sleeps on an attached OS thread detaches it, as in C.
type MutexHandle struct{ handle[uint8, pure.Mutex] }

// MutexAt returns a handle on the one-byte PyMutex at addr, which must stay
// valid while the handle is used. A C engine touches no byte beside it.
func (l *Library) MutexAt(addr unsafe.Pointer) MutexHandle {
	return MutexHandle{handleAt[uint8, pure.Mutex](l, "Library.MutexAt", CapMutex, addr)}
}

// Lock waits for the mutex and locks it.
func (h MutexHandle) Lock() {
	if !h.inline() || !byteop.CompareAndSwap(h.bits, 0, 1) {
		h.LockAs(nil)
	}
}

// Unlock unlocks the mutex, and panics if it is not locked.
func (h MutexHandle) Unlock() {
	if !h.inline() || !byteop.CompareAndSwap(h.bits, 1, 0) {
		h.unlockSlow()
	}
}

// inline reports whether the step that CPython's header makes inline may be made here. A tool
// that watches memory needs the engine to tell it what was ordered.
func (h MutexHandle) inline() bool { return h.c != nil && !h.c.Bare && !seam.Sanitized }

func (h MutexHandle) unlockSlow() {
	if h.c == nil {
		h.twin().Unlock()
	} else if !h.c.MutexUnlock(h.bits) {
		misuse.Panic("Mutex.Unlock", misuse.NotLocked)
	}
}

// LockAs is Lock as thread t.
func (h MutexHandle) LockAs(t *Thread) {
	if h.c == nil {
		h.twin().LockAs(t.twin("Mutex.Lock"))
	} else {
		h.c.MutexLock(t.inner(), h.bits)
	}
}

// TryLock locks the mutex if it is free, and reports whether it did.
func (h MutexHandle) TryLock() bool { return h.LockTimed(0, 0) == LockAcquired }

// TryUnlock unlocks the mutex if it is locked, and reports whether it was.
func (h MutexHandle) TryUnlock() bool {
	if h.c == nil {
		return h.twin().TryUnlock()
	}
	return h.c.MutexTryUnlock(h.bits)
}

// IsLocked reports whether the mutex is locked at this instant.
func (h MutexHandle) IsLocked() bool {
	if h.c == nil {
		return h.twin().IsLocked()
	}
	return h.c.Calls().MutexIsLocked(h.bits)
}

// LockTimed waits at most timeout to lock the mutex. It keeps the GIL unless
// flags has LockDetach.
func (h MutexHandle) LockTimed(timeout time.Duration, flags LockFlags) LockStatus {
	return h.LockTimedAs(nil, timeout, flags)
}

// LockTimedAs is LockTimed as thread t.
func (h MutexHandle) LockTimedAs(t *Thread, timeout time.Duration, flags LockFlags) LockStatus {
	if h.c == nil {
		return h.twin().LockTimedAs(t.twin("Mutex.LockTimed"), timeout, flags)
	}
	return h.c.MutexLockTimed(t.inner(), h.bits, timeout, flags)
}

// LockContext locks the mutex and returns nil, or leaves it alone and returns ctx.Err().
func (h MutexHandle) LockContext(ctx context.Context) error { return h.LockContextAs(ctx, nil) }

// LockContextAs is LockContext as thread t.
func (h MutexHandle) LockContextAs(ctx context.Context, t *Thread) error {
	if h.c == nil {
		return h.twin().LockContextAs(ctx, t.twin("Mutex.LockContext"))
	}
	return h.c.MutexLockContext(ctx, t.inner(), h.bits)
}

// Bits returns the state byte.
func (h MutexHandle) Bits() uint8 { return peek(h.bits) }

// peek reads a state byte, by itself wherever a C engine can run.
func peek(bits *uint8) uint8 {
	if byteop.Native {
		return byteop.Load(bits)
	}
	return seam.Peek8(bits) // only the twin runs here
}
