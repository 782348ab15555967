package binding

import (
	"context"

	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/core/misuse"
)

// RWLock is _PyRWMutex_Lock or _PyRWMutex_RLock, unless ctx ends first.
func (e *Engine) RWLock(ctx context.Context, t *Thread, rw *uintptr, write bool) error {
	function, method := "_PyRWMutex_RLock", "RWMutex.RLock"
	if write {
		function, method = "_PyRWMutex_Lock", "RWMutex.Lock"
	}
	w := waitOn(e.detaching(method, t, true), rwKind(write), rw)
	err := e.checkContext(ctx)
	if err != nil {
		return err
	}
	err = e.waitContext(ctx, w, func() { e.calls.Call(function, w.thread, w.Addr, 0) })
	if err == nil {
		return passOnIfDone(ctx, func() { e.RWUnlock(rw, write) })
	}
	if write {
		e.withdrawWriter(rw)
	}
	return err
}

// RWUnlock is _PyRWMutex_Unlock or _PyRWMutex_RUnlock.
func (e *Engine) RWUnlock(rw *uintptr, write bool) {
	if write {
		e.unlock(wordOf(hang.Write, rw), "_PyRWMutex_Unlock", "RWMutex.Unlock", misuse.NotWriteLocked)
	} else {
		e.unlock(wordOf(hang.Read, rw), "_PyRWMutex_RUnlock", "RWMutex.RUnlock", misuse.NotReadLocked)
	}
}
