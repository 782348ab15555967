package pysync

import (
	"context"
	"sync"
	"unsafe"

	"github.com/pysync/pysync/internal/core/seam"
	"github.com/pysync/pysync/pure"
)

// An RWMutex lets in any number of readers, or one writer. It is a _PyRWMutex on the
// [Default] library; [pure.RWMutex] has the rules
// and the bits.
type RWMutex struct{ bits uintptr }

func (rw *RWMutex) handle() RWMutexHandle { return RWMutexHandle{onDefault[pure.RWMutex](&rw.bits)} }

// RLock locks rw for reading. It waits while a writer holds rw or waits for it.
func (rw *RWMutex) RLock() { rw.handle().RLock() }

// RLockAs is RLock as thread t.
func (rw *RWMutex) RLockAs(t *Thread) { rw.handle().RLockAs(t) }

// RLockContext locks rw for reading and returns nil, or returns ctx.Err().
func (rw *RWMutex) RLockContext(ctx context.Context) error { return rw.handle().RLockContext(ctx) }

// RLockContextAs is RLockContext as thread t.
func (rw *RWMutex) RLockContextAs(ctx context.Context, t *Thread) error {
	return rw.handle().RLockContextAs(ctx, t)
}

// TryRLock locks rw for reading if that needs no wait, and reports whether it did.
func (rw *RWMutex) TryRLock() bool { return rw.handle().TryRLock() }

// RUnlock undoes one RLock, and panics if there is none.
func (rw *RWMutex) RUnlock() { rw.handle().RUnlock() }

// Lock locks rw for writing.
func (rw *RWMutex) Lock() { rw.handle().Lock() }

// LockAs is Lock as thread t.
func (rw *RWMutex) LockAs(t *Thread) { rw.handle().LockAs(t) }

// LockContext locks rw for writing and returns nil, or returns ctx.Err() and
// lets in the readers that it kept waiting.
func (rw *RWMutex) LockContext(ctx context.Context) error { return rw.handle().LockContext(ctx) }

// LockContextAs is LockContext as thread t.
func (rw *RWMutex) LockContextAs(ctx context.Context, t *Thread) error {
	return rw.handle().LockContextAs(ctx, t)
}

// TryLock locks rw for writing if nobody holds it, and reports whether it did.
func (rw *RWMutex) TryLock() bool { return rw.handle().TryLock() }

// Unlock undoes Lock, and panics if rw is not locked for writing.
func (rw *RWMutex) Unlock() { rw.handle().Unlock() }

// RLocker returns a Locker whose methods are rw's RLock and RUnlock.
func (rw *RWMutex) RLocker() sync.Locker { return rw.handle().RLocker() }

// Bits returns the state word.
func (rw *RWMutex) Bits() uintptr { return seam.Peek(&rw.bits) }

// An RWMutexHandle is to an [RWMutex] what a [MutexHandle] is to a Mutex.
type RWMutexHandle struct{ handle[uintptr, pure.RWMutex] }

// RWMutexAt returns a handle on the aligned, one-word _PyRWMutex at addr. It
// needs CapRWMutex.
func (l *Library) RWMutexAt(addr unsafe.Pointer) RWMutexHandle {
	return RWMutexHandle{handleAt[uintptr, pure.RWMutex](l, "Library.RWMutexAt", CapRWMutex, addr)}
}

// RLock locks the mutex for reading.
func (h RWMutexHandle) RLock() { h.RLockAs(nil) }

// RLockAs is RLock as thread t.
func (h RWMutexHandle) RLockAs(t *Thread) { must(h.RLockContextAs(context.Background(), t)) }

// RLockContext locks the mutex for reading and returns nil, or returns ctx.Err().
func (h RWMutexHandle) RLockContext(ctx context.Context) error { return h.RLockContextAs(ctx, nil) }

// RLockContextAs is RLockContext as thread t.
func (h RWMutexHandle) RLockContextAs(ctx context.Context, t *Thread) error {
	if h.c == nil {
		return h.twin().RLockContextAs(ctx, t.twin("RWMutex.RLock"))
	}
	return h.c.RWLock(ctx, t.inner(), h.bits, false)
}

// TryRLock locks the mutex for reading if that needs no wait, and reports whether it did.
func (h RWMutexHandle) TryRLock() bool {
	if h.c == nil {
		return h.twin().TryRLock()
	}
	return h.c.RWTryLock(h.bits, false)
}

// RUnlock undoes one RLock, and panics if there is none.
func (h RWMutexHandle) RUnlock() {
	if h.c == nil {
		h.twin().RUnlock()
	} else {
		h.c.RWUnlock(h.bits, false)
	}
}

// Lock locks the mutex for writing.
func (h RWMutexHandle) Lock() { h.LockAs(nil) }

// LockAs is Lock as thread t.
func (h RWMutexHandle) LockAs(t *Thread) { must(h.LockContextAs(context.Background(), t)) }

// LockContext locks the mutex for writing and returns nil, or returns ctx.Err().
func (h RWMutexHandle) LockContext(ctx context.Context) error { return h.LockContextAs(ctx, nil) }

// LockContextAs is LockContext as thread t.
func (h RWMutexHandle) LockContextAs(ctx context.Context, t *Thread) error {
	if h.c == nil {
		return h.twin().LockContextAs(ctx, t.twin("RWMutex.Lock"))
	}
	return h.c.RWLock(ctx, t.inner(), h.bits, true)
}

// TryLock locks the mutex for writing if nobody holds it, and reports whether it did.
func (h RWMutexHandle) TryLock() bool {
	if h.c == nil {
		return h.twin().TryLock()
	}
	return h.c.RWTryLock(h.bits, true)
}

// Unlock undoes Lock, and panics if the mutex is not locked for writing.
func (h RWMutexHandle) Unlock() {
	if h.c == nil {
		h.twin().Unlock()
	} else {
		h.c.RWUnlock(h.bits, true)
	}
}

// RLocker returns a Locker whose methods are h's RLock and RUnlock.
func (h RWMutexHandle) RLocker() sync.Locker { return readLocker{h} }

// Bits returns the state word.
func (h RWMutexHandle) Bits() uintptr { return seam.Peek(h.bits) }

type readLocker struct{ h RWMutexHandle }

func (r readLocker) Lock()   { r.h.RLock() }
func (r readLocker) Unlock() { r.h.RUnlock() }
