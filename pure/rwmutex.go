package pure

import (
	"context"
	"sync"
	"unsafe"

	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/core/line"
	"github.com/pysync/pysync/internal/core/misuse"
	"github.com/pysync/pysync/internal/core/race"
	"github.com/pysync/pysync/internal/core/seam"
)

// An RWMutex lets in any number of readers, or one writer. It can replace
// sync.RWMutex, takes one word, and its waits can be cancelled. The zero value is
// unlocked. It is not reentrant, for readers either: a waiting writer holds back
// new readers.
//
// Waiters are served in order of arrival, though readers that wake together may all
// go in, and a running goroutine may overtake a waiter for a short while.
//
// An Unlock synchronizes before every later acquisition, and an RUnlock before
// every later acquisition for writing.
//
// It is CPython's _PyRWMutex, and [RWMutex.Bits] shows the same word:
//
//	Bits    Meaning
//	4n      n readers hold it
//	4n + 2  n readers hold it and a writer waits, so new readers wait too
//	1       a writer holds it
//	3       a writer holds it and others may wait
type RWMutex struct{ bits uintptr }

const oneReader = 4

// The race detector's two edges need two addresses.
func (rw *RWMutex) writes() unsafe.Pointer { return unsafe.Pointer(rw) }
func (rw *RWMutex) reads() unsafe.Pointer  { return unsafe.Add(unsafe.Pointer(rw), 1) }

// noteReader and noteWriter tell the tools that are built in of an acquisition.
func (rw *RWMutex) noteReader() {
	race.Acquire(rw.writes())
	if hang.Holders {
		hang.Acquired(hang.Read, unsafe.Pointer(rw))
	}
}

func (rw *RWMutex) noteWriter() {
	race.Acquire(rw.writes())
	race.Acquire(rw.reads())
	if hang.Holders {
		hang.Acquired(hang.Write, unsafe.Pointer(rw))
	}
}

// RLock locks rw for reading. It mirrors _PyRWMutex_RLock.
func (rw *RWMutex) RLock() {
	if !seam.Guess(&rw.bits, 0, oneReader) {
		rw.RLockAs(nil)
	}
}

// RLockAs is RLock as thread t.
func (rw *RWMutex) RLockAs(t *Thread) {
	rw.rlock(context.Background(), t.detaching("RWMutex.RLock", true))
}

// RLockContext locks rw for reading and returns nil, or leaves rw alone and
// returns ctx.Err(). It fails if ctx is already done.
func (rw *RWMutex) RLockContext(ctx context.Context) error { return rw.RLockContextAs(ctx, nil) }

// RLockContextAs is RLockContext as thread t.
func (rw *RWMutex) RLockContextAs(ctx context.Context, t *Thread) error {
	t = t.detaching("RWMutex.RLockContext", true)
	if ctx.Err() == nil && rw.rlock(ctx, t) {
		return line.PassOnIfDone(ctx, rw.RUnlock)
	}
	return ctx.Err()
}

// rlock reports whether it got the lock before ctx was done.
func (rw *RWMutex) rlock(ctx context.Context, t *Thread) bool {
	v, ok := rw.joinReaders(seam.Load(&rw.bits))
	if ok {
		return true
	}
	// A reader sets the parked bit only under a writer, whose Unlock clears it, so one that gives up has nothing to undo.
	w := rwWaiter{rw: rw, ctx: ctx, thread: t, kind: hang.Read, barredBy: locked | parked}
	for !ok && w.block(&v) {
		v, ok = rw.joinReaders(v)
	}
	w.place.Leave()
	return ok
}

// joinReaders locks rw, whose word was v, unless a writer holds it or waits for it. It then returns that word.
func (rw *RWMutex) joinReaders(v uintptr) (_ uintptr, ok bool) {
	for v&(locked|parked) == 0 {
		if v, ok = seam.CAS(&rw.bits, v, v+oneReader); ok {
			rw.noteReader()
			break
		}
		if seam.Extras { // C needs no second look, but replay ids of the twin as it ships count this step
			v = seam.Load(&rw.bits)
		}
	}
	return v, ok
}

// TryRLock locks rw for reading unless a writer holds it or waits for it, and
// reports whether it did.
func (rw *RWMutex) TryRLock() bool {
	for v, ok := seam.Load(&rw.bits), false; v&(locked|parked) == 0; {
		if v, ok = seam.CAS(&rw.bits, v, v+oneReader); ok {
			rw.noteReader()
			return true
		}
	}
	return false
}

// RUnlock undoes one RLock, and panics if there is none. It mirrors
// _PyRWMutex_RUnlock.
func (rw *RWMutex) RUnlock() {
	if !seam.Guess(&rw.bits, oneReader, 0) {
		rw.runlock()
	}
}

func (rw *RWMutex) runlock() {
	race.Release(rw.reads())
	if hang.Holders {
		hang.Released(hang.Read, unsafe.Pointer(rw))
	}
	switch v := seam.SubIfAtLeast(&rw.bits, oneReader); {
	case v < oneReader:
		misuse.Panic("RWMutex.RUnlock", misuse.NotReadLocked)
	case v == oneReader|parked:
		wakeAll(unsafe.Pointer(rw))
		released(unsafe.Pointer(rw))
	}
}

// Lock locks rw for writing. It mirrors _PyRWMutex_Lock.
func (rw *RWMutex) Lock() {
	if !seam.Guess(&rw.bits, 0, locked) {
		rw.LockAs(nil)
	}
}

// LockAs is Lock as thread t.
func (rw *RWMutex) LockAs(t *Thread) {
	rw.lock(context.Background(), t.detaching("RWMutex.Lock", true))
}

// LockContext locks rw for writing and returns nil, or returns ctx.Err() and
// lets in the readers that it kept waiting. It fails if ctx is already done.
func (rw *RWMutex) LockContext(ctx context.Context) error { return rw.LockContextAs(ctx, nil) }

// LockContextAs is LockContext as thread t.
func (rw *RWMutex) LockContextAs(ctx context.Context, t *Thread) error {
	t = t.detaching("RWMutex.LockContext", true)
	if ctx.Err() == nil && rw.lock(ctx, t) {
		return line.PassOnIfDone(ctx, rw.Unlock)
	}
	return ctx.Err()
}

// lock reports whether it got the lock before ctx was done.
func (rw *RWMutex) lock(ctx context.Context, t *Thread) bool {
	w := rwWaiter{rw: rw, ctx: ctx, thread: t, kind: hang.Write, barredBy: ^uintptr(parked)}
	for v, ok := seam.Load(&rw.bits), false; !ok; {
		if v&^parked == 0 && !w.wouldOvertake(v) {
			v, ok = seam.CAS(&rw.bits, v, v|locked)
		} else if !w.block(&v) {
			w.place.Leave()
			rw.withdraw(v)
			return false
		}
	}
	w.place.Leave()
	rw.noteWriter()
	return true
}

// withdraw cleans up after a writer that gave up. Only a writer's Unlock clears
// the parked bit, so with no writer left it would keep readers out for ever.
// Other waiting writers wake too, and set it again.
func (rw *RWMutex) withdraw(v uintptr) {
	for ok := false; v&(locked|parked) == parked; {
		if v, ok = seam.CAS(&rw.bits, v, v&^parked); ok {
			wakeAll(unsafe.Pointer(rw))
			return
		}
	}
}

// TryLock locks rw for writing if nobody holds it, and reports whether it did.
func (rw *RWMutex) TryLock() bool {
	for v, ok := seam.Load(&rw.bits), false; v&^parked == 0; {
		if v, ok = seam.CAS(&rw.bits, v, v|locked); ok {
			rw.noteWriter()
			return true
		}
	}
	return false
}

// Unlock undoes Lock, and panics if rw is not locked for writing. It mirrors
// _PyRWMutex_Unlock.
func (rw *RWMutex) Unlock() {
	if !seam.Guess(&rw.bits, locked, 0) {
		rw.unlock()
	}
}

func (rw *RWMutex) unlock() {
	race.Release(rw.writes())
	if hang.Holders {
		hang.Released(hang.Write, unsafe.Pointer(rw))
	}
	switch v := seam.ClearIfOdd(&rw.bits); {
	case v&locked == 0:
		misuse.Panic("RWMutex.Unlock", misuse.NotWriteLocked)
	case v&parked != 0:
		wakeAll(unsafe.Pointer(rw))
		released(unsafe.Pointer(rw))
	}
}

// park sleeps until the word may have moved on from *v, and refreshes *v. It
// returns false if ctx ended the sleep. It mirrors rwmutex_set_parked_and_wait.
func (rw *RWMutex) park(ctx context.Context, t *Thread, v *uintptr) bool {
	if *v&parked == 0 {
		if seen, ok := seam.CAS(&rw.bits, *v, *v|parked); !ok {
			*v = seen
			return true
		}
	}
	why := parkOn(&rw.bits, *v|parked, wait{thread: t, timeout: forever, cancel: ctx.Done()})
	*v = seam.Load(&rw.bits)
	return why != seam.Cancelled
}

// RLocker returns a Locker whose methods are rw's RLock and RUnlock.
func (rw *RWMutex) RLocker() sync.Locker { return readLocker{rw} }

type readLocker struct{ rw *RWMutex }

func (r readLocker) Lock()   { r.rw.RLock() }
func (r readLocker) Unlock() { r.rw.RUnlock() }

// Bits returns the state word.
func (rw *RWMutex) Bits() uintptr { return seam.Peek(&rw.bits) }
