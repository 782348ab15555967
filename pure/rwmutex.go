package pure

import (
	"context"
	"sync"
	"unsafe"

	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/core/misuse"
	"github.com/pysync/pysync/internal/core/race"
	"github.com/pysync/pysync/internal/core/seam"
)

// An RWMutex lets in any number of readers, or one writer. It can replace
// sync.RWMutex, takes one word, and its waits can be cancelled. The zero value is
// unlocked. It is not reentrant, for readers either: a waiting writer holds back
// new readers.
//
// Readers and writers take turns. An Unlock hands the lock to all the readers that wait,
// and the last RUnlock hands it to the writer that has waited longest. So at most one writer
// passes a waiting reader. Once the first writer has set the parked bit, no writer passes
// it, and no reader does so twice.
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

// A role is what a reader or a writer adds to the word.
type role uintptr

const (
	reader role = oneReader
	writer role = locked
)

// barredBy returns the bits that keep r out.
func (r role) barredBy() uintptr {
	switch {
	case r == reader:
		return locked | parked
	case seam.Shipped:
		return ^uintptr(0) // the parked bit alone is another writer's claim
	}
	return ^uintptr(parked)
}

func (r role) kind() hang.Kind {
	if r == reader {
		return hang.Read
	}
	return hang.Write
}

// noteHolder and noteRelease are the functions of those names, with an edge from readers to writers alone.
func (rw *RWMutex) noteHolder(r role) {
	noteHolder(r.kind(), rw.writes())
	if r == writer {
		race.Acquire(rw.reads())
	}
}

func (rw *RWMutex) noteRelease(r role, edge unsafe.Pointer) {
	race.Release(edge)
	if hang.Holders {
		hang.Released(r.kind(), unsafe.Pointer(rw))
	}
}

func rwMutexAt(bits *uintptr) *RWMutex { return (*RWMutex)(unsafe.Pointer(bits)) }

// RLock locks rw for reading. It mirrors _PyRWMutex_RLock.
func (rw *RWMutex) RLock() { seam.RLockOr(&rw.bits, rlockSlow) }

func rlockSlow(bits *uintptr) { rwMutexAt(bits).acquire(context.Background(), nil, reader) }

// RLockAs is RLock as thread t.
func (rw *RWMutex) RLockAs(t *Thread) {
	rw.acquire(context.Background(), t.detaching("RWMutex.RLock", true), reader)
}

// RLockContext locks rw for reading and returns nil, or leaves rw alone and
// returns ctx.Err(). It fails if ctx is already done.
func (rw *RWMutex) RLockContext(ctx context.Context) error { return rw.RLockContextAs(ctx, nil) }

// RLockContextAs is RLockContext as thread t.
func (rw *RWMutex) RLockContextAs(ctx context.Context, t *Thread) error {
	t = t.detaching("RWMutex.RLockContext", true)
	if ctx.Err() == nil && rw.acquire(ctx, t, reader) {
		return unlockIfDone(ctx, rw.RUnlock)
	}
	return ctx.Err()
}

// TryRLock locks rw for reading unless a writer holds it or waits for it, and
// reports whether it did.
func (rw *RWMutex) TryRLock() bool { return rw.try(reader) }

// RUnlock undoes one RLock, and panics if there is none. It mirrors
// _PyRWMutex_RUnlock.
func (rw *RWMutex) RUnlock() {
	if seam.Sanitized {
		rw.noteRelease(reader, rw.reads())
	}
	seam.RUnlockOr(&rw.bits, runlockSlow)
}

// runlockSlow is the rest of an RUnlock that has left v in the word.
func runlockSlow(bits *uintptr, v uintptr) {
	misused := int(v) < 0
	if misused {
		v = seam.TakeBack(bits, ^uintptr(oneReader-1))
	}
	if v == parked && seam.Shipped {
		rwMutexAt(bits).settle()
	} else if v == parked {
		wakeAll(unsafe.Pointer(bits))
	}
	if misused {
		misuse.Panic("RWMutex.RUnlock", misuse.NotReadLocked)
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
	rw.acquire(context.Background(), t.detaching("RWMutex.Lock", true), writer)
}

// LockContext locks rw for writing and returns nil, or returns ctx.Err() and
// lets in the readers that it kept waiting. It fails if ctx is already done.
func (rw *RWMutex) LockContext(ctx context.Context) error { return rw.LockContextAs(ctx, nil) }

// LockContextAs is LockContext as thread t.
func (rw *RWMutex) LockContextAs(ctx context.Context, t *Thread) error {
	t = t.detaching("RWMutex.LockContext", true)
	if ctx.Err() == nil && rw.acquire(ctx, t, writer) {
		return unlockIfDone(ctx, rw.Unlock)
	}
	return ctx.Err()
}

// TryLock locks rw for writing if nobody holds it or is being handed it, and reports whether it did.
func (rw *RWMutex) TryLock() bool { return rw.try(writer) }

// Unlock undoes Lock, and panics if rw is not locked for writing. It mirrors
// _PyRWMutex_Unlock.
func (rw *RWMutex) Unlock() {
	if !seam.Guess(&rw.bits, locked, 0) {
		rw.unlock()
	}
}

func (rw *RWMutex) unlock() {
	rw.noteRelease(writer, rw.writes())
	var was uintptr
	if seam.Shipped {
		was = rw.handOver()
	} else {
		was = seam.ClearIfOdd(&rw.bits)
	}
	if was&locked == 0 {
		misuse.Panic("RWMutex.Unlock", misuse.NotWriteLocked)
	}
	if was&parked != 0 && !seam.Shipped {
		wakeAll(unsafe.Pointer(rw))
	}
}

// take locks rw, whose word was v, unless that keeps r out. It then returns the word.
func (rw *RWMutex) take(v uintptr, r role) (_ uintptr, ok bool) {
	for !ok && v&r.barredBy() == 0 {
		v, ok = seam.CAS(&rw.bits, v, v+uintptr(r))
	}
	return v, ok
}

func (rw *RWMutex) try(r role) bool {
	_, ok := rw.take(seam.Load(&rw.bits), r)
	if ok {
		rw.noteHolder(r)
	}
	return ok
}

// acquire reports whether it got the lock before ctx was done.
func (rw *RWMutex) acquire(ctx context.Context, t *Thread, r role) bool {
	v, ok := rw.take(seam.Load(&rw.bits), r)
	if !ok && rw.soonFree(r) {
		v, ok = rw.take(seam.Load(&rw.bits), r)
	}
	if !ok {
		how := wait{thread: t, timeout: forever, cancel: ctx.Done()}
		hang.Wait(r.kind(), unsafe.Pointer(rw), func() { ok = rw.await(v, r, how) })
	}
	if ok {
		rw.noteHolder(r)
	}
	return ok
}

// await is the rest of acquire, which has found the word to be v.
func (rw *RWMutex) await(v uintptr, r role, how wait) bool {
	if seam.Shipped {
		return rw.awaitTurn(r, how)
	}
	for ok := false; !ok; {
		var why seam.Wakeup
		why, v = rw.park(v, how)
		if why == seam.Cancelled {
			// A reader sets the parked bit only under a writer, whose Unlock clears it.
			if r == writer {
				rw.withdraw(v)
			}
			return false
		}
		v, ok = rw.take(v, r)
	}
	return true
}

// park sleeps until the word may have moved on from v, and returns the word.
// It mirrors rwmutex_set_parked_and_wait.
func (rw *RWMutex) park(v uintptr, how wait) (seam.Wakeup, uintptr) {
	if v&parked == 0 {
		seen, ok := seam.CAS(&rw.bits, v, v|parked)
		if !ok {
			return seam.Posted, seen
		}
	}
	why := parkOn(&rw.bits, v|parked, how)
	return why, seam.Load(&rw.bits)
}

// withdraw cleans up after a writer that gave up. Only a writer's Unlock clears
// the parked bit, so with no writer left it would keep readers out for ever.
// Other waiting writers wake too, and set it again.
func (rw *RWMutex) withdraw(v uintptr) {
	for ok := false; v&(locked|parked) == parked; {
		v, ok = seam.CAS(&rw.bits, v, v&^parked)
		if ok {
			wakeAll(unsafe.Pointer(rw))
			return
		}
	}
}

// RLocker returns a Locker whose methods are rw's RLock and RUnlock.
func (rw *RWMutex) RLocker() sync.Locker { return readLocker{rw} }

type readLocker struct{ rw *RWMutex }

func (r readLocker) Lock()   { r.rw.RLock() }
func (r readLocker) Unlock() { r.rw.RUnlock() }

// Bits returns the state word.
func (rw *RWMutex) Bits() uintptr { return seam.Peek(&rw.bits) }
