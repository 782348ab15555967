package binding

import (
	"context"
	"time"

	"github.com/pysync/pysync/internal/core/byteop"
	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/pure"
)

// MutexLock is PyMutex_Lock.
func (e *Engine) MutexLock(t *Thread, m *uint8) {
	t = e.detaching("Mutex.Lock", t, true)
	if !e.lockInline(m) {
		e.wait(waitOn(t, hang.Mutex, m), func() { e.calls.MutexLock(t, m) })
	}
}

// lockInline is the step that CPython's header makes before that call.
func (e *Engine) lockInline(m *uint8) bool {
	return !e.Bare && took(e.got(byteop.CompareAndSwap(m, 0, locked)), wordOf(hang.Mutex, m))
}

// MutexLockContext locks m unless ctx ends first.
func (e *Engine) MutexLockContext(ctx context.Context, t *Thread, m *uint8) error {
	t = e.detaching("Mutex.LockContext", t, true)
	err := e.checkContext(ctx)
	if err == nil && !e.lockInline(m) {
		err = e.waitContext(ctx, waitOn(t, hang.Mutex, m), func() { e.calls.MutexLock(t, m) })
	}
	if err != nil {
		return err
	}
	return passOnIfDone(ctx, func() { e.MutexUnlock(m) })
}

// MutexLockTimed is _PyMutex_LockTimed.
func (e *Engine) MutexLockTimed(t *Thread, m *uint8, timeout time.Duration, flags pure.LockFlags) pure.LockStatus {
	t = e.detaching("Mutex.LockTimed", t, flags&pure.LockDetach != 0)
	if e.Opaque || timeout != 0 {
		e.MustHave(CapTimedLock)
	}
	w := waitOn(t, hang.Mutex, m)
	w.Total, w.flags = timeout, flags
	if !e.Bare {
		// Later versions give other bits meanings, and handlers need a thread state.
		w.flags &= pure.LockDetach
		if flags&pure.LockHandleSignals != 0 && e.attached() {
			w.flags |= pure.LockHandleSignals
		}
	}
	call := func() { w.status = e.calls.MutexLockTimed(t, m, w.Left(), w.flags) }
	switch {
	case timeout == 0 && e.TimedLock:
		call()
		took(w.status == pure.LockAcquired, w.Word)
	case e.TimedLock:
		e.wait(w, call)
	case timeout != 0:
		e.wait(w, nil)
	case !e.tryMutex(m):
		return pure.LockFailure
	}
	return w.status
}

// MutexUnlock is PyMutex_Unlock, but reports false where that would abort.
func (e *Engine) MutexUnlock(m *uint8) (wasLocked bool) {
	e.ordered()
	e.release(wordOf(hang.Mutex, m), func() { wasLocked = e.unlockIfLocked(m) })
	return wasLocked
}

func (e *Engine) unlockIfLocked(m *uint8) bool {
	if e.Bare {
		wasLocked := e.calls.MutexIsLocked(m)
		if wasLocked {
			e.calls.MutexUnlock(m)
		}
		return wasLocked
	}
	// Only an unlock changes locked|parked, and ours are made one at a time. Any other state
	// is for the inline step, which a racing unlock cannot make abort.
	for {
		v := byteop.Load(m)
		if v&locked == 0 {
			return false
		}
		var unlocked bool
		if v&parked != 0 {
			unlocked = e.unlockParked(m)
		} else {
			unlocked = byteop.CompareAndSwap(m, v, 0)
		}
		if unlocked {
			return true // without another look: the next holder may have freed the memory
		}
	}
}

// MutexTryUnlock is _PyMutex_TryUnlock.
func (e *Engine) MutexTryUnlock(m *uint8) (wasLocked bool) {
	if !e.TryUnlock {
		return e.MutexUnlock(m)
	}
	e.release(wordOf(hang.Mutex, m), func() { wasLocked = e.calls.MutexTryUnlock(m) })
	return wasLocked
}
