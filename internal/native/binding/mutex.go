package binding

import (
	"context"
	"fmt"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/byteop"
	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/core/line"
	"github.com/pysync/pysync/internal/native/gate"
	"github.com/pysync/pysync/pure"
)

// MutexLock locks m.
func (e *Engine) MutexLock(t *Thread, m *uint8) {
	t = e.detaching("Mutex.Lock", t, true)
	if e.Opaque {
		e.lockOpaque(m)
	} else if !e.tryMutex(m) {
		e.use()
		defer e.done()
		e.lockMutex(context.Background(), t, m, forever, pure.LockDetach)
	}
}

// lockOpaque has no way to try m, so it cannot wait in Go.
func (e *Engine) lockOpaque(m *uint8) {
	e.use()
	defer e.done()
	if !enterUngated() {
		panic(fmt.Errorf("%w: Mutex.Lock: %d goroutines already wait in a Python of unknown version", ErrTooManyThreads, MaxUngated))
	}
	defer leaveUngated()
	hang.Wait(hang.Mutex, unsafe.Pointer(m), func() { e.calls.MutexLock(nil, m) })
	took(true, hang.Mutex, m)
}

// MutexLockTimed locks m within timeout.
func (e *Engine) MutexLockTimed(t *Thread, m *uint8, timeout time.Duration, flags pure.LockFlags) pure.LockStatus {
	t = e.detaching("Mutex.LockTimed", t, flags&pure.LockDetach != 0)
	if e.Opaque || timeout != 0 {
		e.MustHave(CapTimedLock)
	}
	if e.tryMutex(m) {
		return pure.LockAcquired
	}
	if timeout == 0 {
		return pure.LockFailure
	}
	// Later versions give other bits meanings, and handlers need a thread state.
	if flags &= pure.LockDetach | pure.LockHandleSignals; flags&pure.LockHandleSignals != 0 && !e.attached() {
		flags &^= pure.LockHandleSignals
	}
	e.use()
	defer e.done()
	return e.lockMutex(context.Background(), t, m, timeout, flags)
}

// MutexLockContext locks m unless ctx ends first.
func (e *Engine) MutexLockContext(ctx context.Context, t *Thread, m *uint8) error {
	t = e.detaching("Mutex.LockContext", t, true)
	if err := e.checkContext(ctx); err != nil {
		return err
	}
	if !e.tryMutex(m) {
		wait := func() bool { return e.lockMutex(ctx, t, m, forever, pure.LockDetach) == pure.LockAcquired }
		if err := e.waitContext(ctx, wait); err != nil {
			return err
		}
	}
	return line.PassOnIfDone(ctx, func() { e.MutexTryUnlock(m) })
}

// checkContext returns why a wait on ctx must not start.
func (e *Engine) checkContext(ctx context.Context) error {
	if e.Closed() {
		return ErrClosed
	}
	if ctx.Done() != nil {
		if err := e.Require(CapParkingLot); err != nil {
			return err
		}
	}
	if e.Opaque {
		return e.Require(CapTimedLock)
	}
	return ctx.Err()
}

func (e *Engine) tryMutex(m *uint8) bool {
	v := byteop.Load(m)
	return took(v&locked == 0 && e.got(byteop.CompareAndSwap(m, v, v|locked)), hang.Mutex, m)
}

// takeOrMark locks m, or else leaves it locked with the parked bit set, so that
// its holder's Unlock comes looking for waiters.
func (e *Engine) takeOrMark(m *uint8) bool {
	for {
		switch v := byteop.Load(m); {
		case v&locked == 0:
			if byteop.CompareAndSwap(m, v, v|locked) {
				return e.got(true)
			}
		case v&parked != 0 || byteop.CompareAndSwap(m, v, v|parked):
			return false
		}
	}
}

func (e *Engine) lockMutex(ctx context.Context, t *Thread, m *uint8, timeout time.Duration, flags pure.LockFlags) pure.LockStatus {
	if line.SoonFree(unsafe.Pointer(m), &mutexPolicy, func() bool { return byteop.Load(m)&locked == 0 }) && e.tryMutex(m) {
		return pure.LockAcquired
	}
	status := pure.LockFailure
	w := waitOn(ctx, t, hang.Mutex, m, byteChanged)
	w.Policy, w.Timeout, w.TakesTurns = &mutexPolicy, timeout, e.Has(CapTimedLock)
	try := func(mark bool) bool { return mark && e.takeOrMark(m) || !mark && e.tryMutex(m) }
	block := func(t *Thread, timeout time.Duration) bool {
		status = e.blockOnMutex(ctx, t, m, timeout, flags)
		return status == pure.LockAcquired
	}
	if took(e.perform(w, try, block, nil), hang.Mutex, m) {
		return pure.LockAcquired
	}
	return status
}

// byteChanged reports whether a mutex or once flag is no longer as its waiter left it.
func byteChanged(lock unsafe.Pointer) bool { return byteop.Load((*uint8)(lock)) != locked|parked }

// blockOnMutex waits in C, by the most direct entry point that will do.
func (e *Engine) blockOnMutex(ctx context.Context, t *Thread, m *uint8, timeout time.Duration, flags pure.LockFlags) pure.LockStatus {
	switch cancellable := ctx.Done() != nil; {
	case !cancellable && timeout < 0 && flags == pure.LockDetach:
		e.calls.MutexLock(t, m)
		return pure.LockAcquired
	case !cancellable && e.TimedLock:
		return e.calls.MutexLockTimed(t, m, timeout, flags)
	default:
		return e.parkOnMutex(ctx, t, m, timeout, flags)
	}
}

// A mutexEntry is lock.c's record of a waiter, which its unlock path reads and
// writes through the park argument.
type mutexEntry struct {
	fairAfter time.Duration
	handedOff int32
}

// parkOnMutex is _PyMutex_LockTimed on the library's parking lot, for 3.13,
// which does not export it, and for waits that can be cancelled.
func (e *Engine) parkOnMutex(ctx context.Context, t *Thread, m *uint8, timeout time.Duration, flags pure.LockFlags) pure.LockStatus {
	defer e.wakeOnCancel(ctx, unsafe.Pointer(m))()
	limit := gate.StartTimeout(timeout)
	entry := &mutexEntry{fairAfter: e.calls.Now() + time.Millisecond}
	// Giving up comes after takeOrMark, so a wake-up is always passed on.
	for left := timeout; !e.takeOrMark(m); left = limit.Left() {
		if left == 0 || ctx.Err() != nil {
			return pure.LockFailure
		}
		switch park(e, t, m, locked|parked, left, unsafe.Pointer(entry), flags&pure.LockDetach != 0) {
		case parkOK:
			if entry.handedOff != 0 {
				return pure.LockAcquired
			}
		case parkTimeout:
			return pure.LockFailure
		case parkIntr:
			if flags&pure.LockHandleSignals != 0 && e.Interpreter.HandlerFailed() {
				return pure.LockIntr
			}
		}
	}
	return pure.LockAcquired
}

// MutexTryUnlock unlocks m if it is locked.
func (e *Engine) MutexTryUnlock(m *uint8) (unlocked bool) {
	releasing(hang.Mutex, m)
	e.ordered()
	for !e.Opaque && byteop.Load(m) == locked {
		if byteop.CompareAndSwap(m, locked, 0) {
			return true
		}
	}
	e.release(unsafe.Pointer(m), func() {
		if e.Opaque {
			unlocked = e.calls.MutexIsLocked(m) && e.calls.MutexUnlock(m)
			return
		}
		// Only an unlock changes locked|parked, and ours are serialized. In any
		// other state a racing unlock could make C abort, so Go does the work.
		for v := byteop.Load(m); v&locked != 0; v = byteop.Load(m) {
			if v&parked != 0 {
				unlocked = e.unlockParked(m)
			} else {
				unlocked = byteop.CompareAndSwap(m, v, 0)
			}
			if unlocked {
				return // without another look: the next holder may have freed the memory
			}
		}
	})
	if unlocked {
		e.released(unsafe.Pointer(m))
	}
	return unlocked
}

// MutexIsLocked reports whether m is locked.
func (e *Engine) MutexIsLocked(m *uint8) bool {
	if e.Opaque {
		return e.calls.MutexIsLocked(m)
	}
	return byteop.Load(m)&locked != 0
}
