package binding

import (
	"context"
	"sync/atomic"
	"unsafe"

	"github.com/pysync/pysync/internal/core/misuse"
)

// RWLock is _PyRWMutex_Lock or _PyRWMutex_RLock, unless ctx ends first.
func (e *Engine) RWLock(ctx context.Context, t *Thread, rw *uintptr, write bool) error {
	t = e.detaching("RWMutex.Lock", t, true)
	if err := e.checkContext(ctx); err != nil {
		return err
	}
	err := e.waitContext(ctx, waitOn(t, rwKind(write), rw), func() { e.calls.RWLock(t, rw, write) })
	if took(err == nil, rwKind(write), rw) {
		return passOnIfDone(ctx, func() { e.RWUnlock(rw, write) })
	}
	if write {
		e.withdrawWriter(rw)
	}
	return err
}

// RWUnlock is _PyRWMutex_Unlock or _PyRWMutex_RUnlock.
func (e *Engine) RWUnlock(rw *uintptr, write bool) {
	releasing(rwKind(write), rw)
	defer e.release(unsafe.Pointer(rw)).done()
	v := atomic.LoadUintptr(rw)
	if !e.Bare && write && v&locked == 0 {
		misuse.Panic("RWMutex.Unlock", misuse.NotWriteLocked)
	}
	if !e.Bare && !write && v < oneReader {
		misuse.Panic("RWMutex.RUnlock", misuse.NotReadLocked)
	}
	e.calls.RWUnlock(rw, write)
}
