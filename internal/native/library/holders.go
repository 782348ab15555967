package library

import (
	"context"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/native/binding"
	"github.com/pysync/pysync/internal/native/capi"
	"github.com/pysync/pysync/pure"
)

// withHolders returns e, and under the tag pysync_holders makes it record who holds
// each lock. The twin needs none of this, because package pure records its own.
func withHolders(e *binding.Engine, python *capi.API) Engine {
	if hang.Holders {
		return recording{e, python}
	}
	return e
}

// recording leaves out critical sections, whose mutexes C releases and takes again unseen.
type recording struct {
	*binding.Engine
	python *capi.API // nil unless it is one
}

// Attach lets a report see that what Python code does inside is the goroutine's doing.
func (r recording) Attach(t *binding.Thread, fn func(*binding.Thread)) error {
	return r.Engine.Attach(t, func(t *binding.Thread) {
		if r.python != nil {
			defer hang.OnThread(uint64(r.python.Call("PyThread_get_thread_ident")))()
		}
		fn(t)
	})
}

// took records an acquisition if there was one, and returns won.
func took[T any](won bool, kind hang.Kind, lock *T) bool {
	if won {
		hang.Acquired(kind, unsafe.Pointer(lock))
	}
	return won
}

func side(write bool) hang.Kind {
	if write {
		return hang.Write
	}
	return hang.Read
}

func (r recording) MutexLock(t *binding.Thread, m *uint8) {
	r.Engine.MutexLock(t, m)
	took(true, hang.Mutex, m)
}

func (r recording) MutexLockTimed(t *binding.Thread, m *uint8, timeout time.Duration, flags pure.LockFlags) pure.LockStatus {
	status := r.Engine.MutexLockTimed(t, m, timeout, flags)
	took(status == pure.LockAcquired, hang.Mutex, m)
	return status
}

func (r recording) MutexLockContext(ctx context.Context, t *binding.Thread, m *uint8) error {
	err := r.Engine.MutexLockContext(ctx, t, m)
	took(err == nil, hang.Mutex, m)
	return err
}

func (r recording) MutexTryUnlock(m *uint8) bool {
	hang.Released(hang.Mutex, unsafe.Pointer(m))
	return r.Engine.MutexTryUnlock(m)
}

func (r recording) OnceDo(t *binding.Thread, o *uint8, fn func() error) error {
	if fn == nil {
		return r.Engine.OnceDo(t, o, nil)
	}
	return r.Engine.OnceDo(t, o, func() error {
		took(true, hang.Once, o)
		defer hang.Released(hang.Once, unsafe.Pointer(o))
		return fn()
	})
}

func (r recording) RWTryLock(rw *uintptr, write bool) bool {
	return took(r.Engine.RWTryLock(rw, write), side(write), rw)
}

func (r recording) RWLock(ctx context.Context, t *binding.Thread, rw *uintptr, write bool) error {
	err := r.Engine.RWLock(ctx, t, rw, write)
	took(err == nil, side(write), rw)
	return err
}

func (r recording) RWUnlock(rw *uintptr, write bool) {
	hang.Released(side(write), unsafe.Pointer(rw))
	r.Engine.RWUnlock(rw, write)
}

func (r recording) RecursiveLock(t *binding.Thread, m *binding.Recursive, id uint64) {
	r.Engine.RecursiveLock(t, m, id)
	took(m.Extra == 0, hang.Mutex, m)
}

func (r recording) RecursiveUnlock(m *binding.Recursive, id uint64) {
	if id != 0 && r.RecursiveIsLockedBy(m, id) && m.Extra == 0 {
		hang.Released(hang.Mutex, unsafe.Pointer(m))
	}
	r.Engine.RecursiveUnlock(m, id)
}

func (r recording) SeqLockWrite(s *uint32) {
	r.Engine.SeqLockWrite(s)
	took(true, hang.SeqLock, s)
}

func (r recording) SeqEndWrite(s *uint32, abandon bool) {
	hang.Released(hang.SeqLock, unsafe.Pointer(s))
	r.Engine.SeqEndWrite(s, abandon)
}

func (r recording) RawLock(m *uintptr) {
	r.Engine.RawLock(m)
	took(true, hang.RawMutex, m)
}

func (r recording) RawUnlock(m *uintptr) {
	hang.Released(hang.RawMutex, unsafe.Pointer(m))
	r.Engine.RawUnlock(m)
}
