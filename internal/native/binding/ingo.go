package binding

import (
	"context"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/byteop"
	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/core/seam"
	"github.com/pysync/pysync/internal/native/gate"
	"github.com/pysync/pysync/pure"
)

// This file has the calls that a library lacks, which docs/engines.md lists. Elsewhere Go
// changes a word only where CPython's headers do so inline. Each step here is one that C has,
// and is of the lock's own width.

func compareAndSwap(w gate.Word, old, next uintptr) bool {
	switch w.Kind {
	case hang.Mutex, hang.Event, hang.Once:
		return byteop.CompareAndSwap((*uint8)(w.Addr), uint8(old), uint8(next))
	case hang.SeqLock:
		return atomic.CompareAndSwapUint32((*uint32)(w.Addr), uint32(old), uint32(next))
	}
	return atomic.CompareAndSwapUintptr((*uintptr)(w.Addr), old, next)
}

// taken returns the word v once it has let w in. An event's stays as it is.
func (w *wait) taken(v uintptr) uintptr {
	switch {
	case w.Kind == hang.Read:
		return v + oneReader
	case w.looks || w.Kind == hang.Once && v == onceDone:
		return v
	}
	return v | locked
}

// take takes w's lock if it is open, and otherwise sets the bits of mark in it. It returns the
// word as it left it.
func (e *Engine) take(w *wait, mark uintptr) (uintptr, bool) {
	for {
		v := w.Load()
		next, open := v|mark, w.Admits(v)
		if open {
			next = w.taken(v)
		}
		if next == v || compareAndSwap(w.Word, v, next) {
			return next, e.got(open)
		}
	}
}

// try takes w's lock if it is open, and leaves no trace if it is not.
func (e *Engine) try(w *wait) bool {
	_, won := e.take(w, 0)
	return took(won, w.Word)
}

func (e *Engine) tryMutex(m *uint8) bool { return e.try(waitOn(nil, hang.Mutex, m)) }

// RWTryLock locks rw if it can do so at once.
func (e *Engine) RWTryLock(rw *uintptr, write bool) bool {
	return e.try(waitOn(nil, rwKind(write), rw))
}

// A mutexEntry is lock.c's record of a waiter, which its unlock path reads and
// writes through the park argument.
type mutexEntry struct {
	fairAfter time.Duration
	handedOff int32
}

// parkUntilTaken is the one loop: take the lock, or else set its parked bit and sleep in the
// library's parking lot. It gives up only after that step, or a sleep that nobody ended, so a
// wake-up that it got is passed on by the next release.
func (e *Engine) parkUntilTaken(w *wait, timeout time.Duration) pure.LockStatus {
	mark := uintptr(parked)
	if w.Kind == hang.RawMutex || w.Kind == hang.SeqLock { // they have no such bit, and are only tried
		mark = 0
	}
	var entry *mutexEntry
	for limit := (gate.Timeout{Total: timeout}); ; {
		v, won := e.take(w, mark)
		if won {
			w.word = v
			return pure.LockAcquired
		}
		left := limit.Left()
		if left == 0 || w.ctx.Err() != nil || !e.Has(CapParkingLot) {
			return pure.LockFailure
		}
		if entry == nil {
			entry = &mutexEntry{fairAfter: e.calls.Now() + time.Millisecond}
		}
		result := e.park(w, v, left, entry)
		switch {
		case entry.handedOff != 0:
			w.word = locked
			return pure.LockAcquired
		case result == parkTimeout:
			return pure.LockFailure
		case result == parkIntr && w.flags&pure.LockHandleSignals != 0 && e.attached() && e.Interpreter.HandlerFailed():
			return pure.LockIntr
		}
	}
}

// park sleeps while w's lock is v. C engines run only on little-endian machines, where a
// word starts with its lowest byte.
func (e *Engine) park(w *wait, v uintptr, timeout time.Duration, entry *mutexEntry) int {
	defer e.wakeOnCancel(w.ctx, w.Addr)()
	size := uintptr(1)
	if w.Kind == hang.Read || w.Kind == hang.Write {
		size = unsafe.Sizeof(v)
	}
	detach := w.flags&pure.LockDetach != 0
	return e.calls.Park(w.thread, w.Addr, unsafe.Pointer(&v), size, timeout, unsafe.Pointer(entry), detach)
}

// wakeOnCancel gets a goroutine out of a park on addr once ctx is done, until
// stop is called. C cannot wake one chosen waiter, so it wakes them all, and
// repeats in case ours had not parked yet. To C, a needless wake-up is
// like a signal: a lock looks at its word again, and a timed event wait returns.
func (e *Engine) wakeOnCancel(ctx context.Context, addr unsafe.Pointer) (stop func()) {
	left, stopped := make(chan struct{}), make(chan struct{})
	cancel := context.AfterFunc(ctx, func() {
		defer close(stopped)
		for pause := 100 * time.Microsecond; ; pause = min(2*pause, 50*time.Millisecond) {
			e.UnparkAll(addr)
			if !seam.ClockRuns() { // no timer of a synctest bubble fires while ours is in C
				pause = 0
			}
			select {
			case <-left:
				return
			case <-time.After(pause):
			}
		}
	})
	return func() {
		close(left)
		if !cancel() {
			<-stopped
		}
	}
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

// finishOnce runs fn for a caller that has taken the flag in Go, and then releases it as C does.
func (e *Engine) finishOnce(flag gate.Word, fn func() error) error {
	var outcome uint8
	defer func() {
		e.ordered()
		if byteop.Swap((*uint8)(flag.Addr), outcome)&parked != 0 {
			e.UnparkAll(flag.Addr)
		}
	}()
	err := runOnce(flag, fn)
	if err == nil {
		outcome = onceDone
	}
	return err
}

// RecursiveLockTimed locks m for id within timeout. 3.13 has no such call, and no libpython
// exports it.
func (e *Engine) RecursiveLockTimed(
	t *Thread, m *Recursive, id uint64, timeout time.Duration, flags pure.LockFlags,
) pure.LockStatus {
	const call = "RecursiveMutex.LockTimed"
	t = e.detaching(call, t, flags&pure.LockDetach != 0)
	if m.ownedBy(call, id) {
		m.Extra++
		return pure.LockAcquired
	}
	status := e.MutexLockTimed(t, &m.Mutex, timeout, flags)
	if status == pure.LockAcquired {
		atomic.StoreUint64(&m.Owner, id)
	}
	return status
}

// keepsOwners reports whether Go keeps a recursive mutex's owner and count, around the library's
// own mutex. A library that takes the owner from the OS thread cannot be told a goroutine's Ident.
func (t *Traits) keepsOwners() bool { return t.OSThreadIDs && !t.Bare }

func (e *Engine) recursiveLockInGo(t *Thread, m *Recursive, id uint64, owned bool) {
	if owned {
		m.Extra++
		return
	}
	e.MutexLock(t, &m.Mutex)
	atomic.StoreUint64(&m.Owner, id)
}

func (e *Engine) recursiveUnlockInGo(m *Recursive) {
	if m.Extra > 0 {
		m.Extra--
		return
	}
	atomic.StoreUint64(&m.Owner, 0)
	e.MutexUnlock(&m.Mutex)
}

// C has no way to try a critical section. So a Thread of the compiled engine for which the
// process has no OS thread locks the mutexes one by one, and then writes what C would have
// written into its thread state.

func (e *Engine) beginInGo(t *Thread, c *Section) {
	if !e.tryAll(c.mutexes()) {
		e.calls.Detach(t)
		e.lockInGo(t, c)
	}
	c.C[0], t.C.Sections = t.C.Sections, uintptr(unsafe.Pointer(&c.C))
	for i, m := range c.mutexes() {
		c.C[1+i] = uintptr(unsafe.Pointer(m))
	}
	if len(c.mutexes()) == 2 {
		t.C.Sections |= tagTwo
	}
}

// lockInGo locks the mutexes of c, and attaches t.
func (e *Engine) lockInGo(t *Thread, c *Section) {
	for _, m := range c.mutexes() {
		e.MutexLock(nil, m)
	}
	t.C.Detached = 0
}

// endInGo ends c, whose outer section is suspended. C is not shown that one, for it would resume it.
func (e *Engine) endInGo(t *Thread, c *Section) {
	outer := c.C[0]
	c.C[0] = 0
	e.calls.SectionEnd(t, c)
	t.C.Sections = outer
	e.attach(t)
}

// tryAll locks one or two mutexes, or else none.
func (e *Engine) tryAll(mutexes []*uint8) bool {
	for i, m := range mutexes {
		if !e.tryMutex(m) {
			if i > 0 {
				e.MutexUnlock(mutexes[0])
			}
			return false
		}
	}
	return true
}
