package binding

import (
	"context"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/line"
	"github.com/pysync/pysync/internal/core/misuse"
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
				return next, took(e.got(true), rwKind(write), rw)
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
	// With the parked bit alone set, it is another writer's turn.
	if write && atomic.LoadUintptr(rw) == parked || !e.RWTryLock(rw, write) {
		if err := e.waitContext(ctx, func() bool {
			won := e.awaitRW(ctx, t, rw, write)
			if !won && write {
				e.withdrawWriter(rw)
			}
			return won
		}); err != nil {
			return err
		}
	}
	return line.PassOnIfDone(ctx, func() { e.RWUnlock(rw, write) })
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
	free := func() bool {
		v := atomic.LoadUintptr(rw)
		_, ok := rwAfterLock(v, write)
		return ok && v&parked == 0
	}
	if line.SoonFree(unsafe.Pointer(rw), &rwPolicy, free) && e.RWTryLock(rw, write) {
		return true
	}
	w := waitOn(ctx, t, rwKind(write), rw, readyToRead)
	if write {
		w.Ready = readyToWrite
	}
	canPark := e.Has(CapParkingLot)
	w.Policy, w.TakesTurns, w.Repeats = &rwPolicy, canPark, canPark
	try := func(mark bool) bool {
		_, ok := e.takeRW(rw, write, mark)
		return ok
	}
	// C's own loop would have every waiter race after every release.
	block := func(t *Thread, timeout time.Duration) bool {
		if !canPark {
			e.calls.RWLock(t, rw, write)
			return took(true, rwKind(write), rw)
		}
		v, ok := e.takeRW(rw, write, true)
		if !ok {
			defer e.wakeOnCancel(ctx, unsafe.Pointer(rw))()
			park(e, t, rw, v, timeout, nil, true)
		}
		return ok
	}
	return e.perform(w, try, block, func() { e.RWUnlock(rw, write) })
}

func readyToRead(rw unsafe.Pointer) bool  { return rwReady((*uintptr)(rw), false) }
func readyToWrite(rw unsafe.Pointer) bool { return rwReady((*uintptr)(rw), true) }

// rwReady reports whether a waiter could lock rw, or has to set the parked bit again.
func rwReady(rw *uintptr, write bool) bool {
	v := atomic.LoadUintptr(rw)
	_, ok := rwAfterLock(v, write)
	return ok || v&parked == 0
}

// RWUnlock undoes one lock of rw.
func (e *Engine) RWUnlock(rw *uintptr, write bool) {
	releasing(rwKind(write), rw)
	e.ordered()
	for !e.unlockUnwatched(rw, write) {
		var v uintptr
		e.release(unsafe.Pointer(rw), func() {
			if v = checkRWHeld(rw, write); v&parked != 0 {
				e.calls.RWUnlock(rw, write)
			}
		})
		if v&parked != 0 {
			if v < 2*oneReader { // it was the last holder
				e.released(unsafe.Pointer(rw))
			}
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
