package binding

import (
	"context"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/misuse"
	"github.com/pysync/pysync/internal/native/gate"
)

// rwAfterLock returns the word v with one more holder, if v admits one.
func rwAfterLock(v uintptr, write bool) (next uintptr, ok bool) {
	if write {
		return v | locked, v&^parked == 0
	}
	return v + oneReader, v&(locked|parked) == 0
}

// RWTryLock locks rw if it can do so at once.
func (e *Engine) RWTryLock(rw *uintptr, write bool) bool {
	_, ok := e.takeRW(rw, write, false)
	return ok
}

// takeRW locks rw, or else returns its word, with the parked bit set if mark is.
func (e *Engine) takeRW(rw *uintptr, write, mark bool) (uintptr, bool) {
	for {
		v := atomic.LoadUintptr(rw)
		if next, ok := rwAfterLock(v, write); ok {
			if atomic.CompareAndSwapUintptr(rw, v, next) {
				return next, e.got(true)
			}
		} else if !mark || v&parked != 0 || atomic.CompareAndSwapUintptr(rw, v, v|parked) {
			return v | parked, false
		}
	}
}

// RWLock locks rw unless ctx ends first.
func (e *Engine) RWLock(ctx context.Context, t *Thread, rw *uintptr, write bool) error {
	t = e.detaching("RWMutex.Lock", t, true)
	if err := e.checkContext(ctx); err != nil {
		return err
	}
	if e.RWTryLock(rw, write) {
		return nil
	}
	return e.waitContext(ctx, func() bool {
		won := e.awaitRW(ctx, t, rw, write)
		if !won && write {
			e.withdrawWriter(rw)
		}
		return won
	})
}

// withdrawWriter clears the parked bit, which with no writer left would keep
// readers out for ever. Other waiting writers wake too, and set it again.
func (e *Engine) withdrawWriter(rw *uintptr) {
	for v := atomic.LoadUintptr(rw); v&(locked|parked) == parked; v = atomic.LoadUintptr(rw) {
		if atomic.CompareAndSwapUintptr(rw, v, v&^parked) {
			e.UnparkAll(unsafe.Pointer(rw))
			return
		}
	}
}

func (e *Engine) awaitRW(ctx context.Context, t *Thread, rw *uintptr, write bool) bool {
	return e.perform(wait{
		key: gate.Key{Addr: uintptr(unsafe.Pointer(rw)), Shared: !write}, thread: t, timeout: forever, ctx: ctx,
		try: func() bool {
			_, ok := e.takeRW(rw, write, true)
			return ok
		},
		ready: func() bool {
			v := atomic.LoadUintptr(rw)
			_, ok := rwAfterLock(v, write)
			return ok || v&parked == 0
		},
		block: func(t *Thread, timeout time.Duration) bool {
			if timeout >= 0 || ctx.Done() != nil {
				return e.parkOnRW(ctx, t, rw, write, timeout)
			}
			e.calls.RWLock(t, rw, write)
			return true
		},
		takesTurns: e.Require(CapParkingLot) == nil,
		undo:       func() { e.RWUnlock(rw, write) },
	})
}

// parkOnRW is C's locking loop with a way out.
func (e *Engine) parkOnRW(ctx context.Context, t *Thread, rw *uintptr, write bool, timeout time.Duration) bool {
	defer e.wakeOnCancel(ctx, unsafe.Pointer(rw))()
	for limit := gate.StartTimeout(timeout); ; {
		v, ok := e.takeRW(rw, write, true)
		if ok || limit.Left() == 0 || ctx.Err() != nil {
			return ok
		}
		park(e, t, rw, v, limit.Left(), nil, true)
	}
}

// RWUnlock undoes one lock of rw.
func (e *Engine) RWUnlock(rw *uintptr, write bool) {
	e.ordered()
	for !e.unlockUnwatched(rw, write) {
		var unlocked bool
		e.release(unsafe.Pointer(rw), func() {
			if unlocked = checkRWHeld(rw, write)&parked != 0; unlocked {
				e.calls.RWUnlock(rw, write)
			}
		})
		if unlocked {
			return
		}
	}
}

// unlockUnwatched unlocks rw unless there may be waiters to wake.
func (e *Engine) unlockUnwatched(rw *uintptr, write bool) bool {
	share := uintptr(oneReader)
	if write {
		share = locked
	}
	for v := checkRWHeld(rw, write); v&parked == 0; v = checkRWHeld(rw, write) {
		if atomic.CompareAndSwapUintptr(rw, v, v-share) {
			return true
		}
	}
	return false
}

func checkRWHeld(rw *uintptr, write bool) uintptr {
	v := atomic.LoadUintptr(rw)
	if write && v&locked == 0 {
		misuse.Panic("RWMutex.Unlock", misuse.NotWriteLocked)
	} else if !write && v < oneReader {
		misuse.Panic("RWMutex.RUnlock", misuse.NotReadLocked)
	}
	return v
}
