// Package line decides whose turn it is on a Mutex or an RWMutex of the twin.
//
// A lock's line is its queue in the parking lot. The first waiter makes a claim: it sets the
// parked bit while it has the bucket locked. A release that finds the bit locks the bucket too,
// and hands the lock to that waiter without the word ever showing as free. So nothing passes
// a waiter that has a claim, whatever the clock shows and whether or not the waiter gets to run.
//
// If every waiter had a claim, every turn in a crowd would cost a sleep and a wake-up. So those
// behind the first sleep without one, and each is woken to make its own when it becomes the first.
// Readers have a queue of their own, claim at once, and are handed the lock together.
//
// A hand-over is C's release with the waiter's acquisition straight after it, and a waiter without
// a claim is one that C's scheduler has delayed. So every run is one that C has.
//
// While the bucket is unlocked:
//
//   - The waiters with claims are at the front, and if there is one the parked bit is set.
//   - The first waiter has a claim or is awake. So no wake-up is lost.
//   - A waiter that is awake does not leave before it has the lock or a claim.
//
// The race detector sees none of this; see package race.
package line

import (
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/seam"
	"github.com/pysync/pysync/internal/core/waitq"
)

// FairnessDelay is lock.c's TIME_TO_BE_FAIR_NS. If one turn takes longer to come, wake-ups
// are cheap beside it, and the next fewWaiters in line are given claims.
const FairnessDelay = time.Millisecond

// To give claims to more waiters than this, each of whom then costs a wake-up, could start a convoy that never ends.
const fewWaiters = 64

// readersOf returns the address on which the readers of lock queue, in lock's own bucket.
func readersOf(lock unsafe.Pointer) unsafe.Pointer { return unsafe.Add(lock, 1) }

// Enter puts w in the line of its lock, unless it is there already, and reports whether it
// has the lock. If not, the caller sleeps. It calls Enter again if it wakes without w.HandedOff.
//
// claim takes the lock if that is free and sets the parked bit if not, and reports whether it took it.
//
//go:norace
func Enter(w *waitq.Waiter, claim func() bool) bool {
	lock := w.Addr()
	b := waitq.Lot.Lock(lock)
	if !w.Queued() {
		b.Push(w)
	}
	if b.First(lock) != w {
		b.Unlock()
		return false
	}
	yieldToHolders(b, lock)
	backOff(b, lock)
	w.Woken = false
	if !claim() {
		w.Claims = true
		b.Unlock()
		spinForHandOver(lock, w)
		return false
	}
	w.HandedOff = true
	h := advance(b, w)
	if h.Claimed {
		claim() // the lock is held, so this sets the parked bit
	}
	b.Unlock()
	h.Wake()
	return true
}

// EnterAsReader is Enter for a waiter that shares the lock with others of its kind.
//
//go:norace
func EnterAsReader(w *waitq.Waiter, claim func() bool) bool {
	lock := w.Addr()
	b := waitq.Lot.Lock(lock)
	alone := b.First(readersOf(lock)) == nil
	if alone {
		backOff(b, lock)
	}
	if claim() {
		w.HandedOff = true
		b.Unlock()
		return true
	}
	w.SetAddr(readersOf(lock))
	b.Push(w)
	b.Unlock()
	if alone {
		spinForHandOver(lock, w)
	}
	return false
}

// Leave takes w, which has given up its sleep, out of the line of lock. It returns false,
// and does nothing, if a Post is on its way to w.
//
//go:norace
func Leave(lock unsafe.Pointer, w *waitq.Waiter) bool {
	b := waitq.Lot.Lock(lock)
	leaves := w.Queued() && !w.Woken
	if leaves {
		if b.First(lock) == w {
			w.Next().Claims = true // it inherits w's
		}
		b.Remove(w)
	}
	b.Unlock()
	return leaves
}

// A Handover is a change of turns that has been made in a line. Whoever asked for it brings the
// lock's word up to date, unlocks the bucket, and calls Wake.
type Handover struct {
	Holders uintptr // how many waiters have been given the lock
	Claimed bool    // a waiter with a claim is left, so the parked bit must be set

	holders waitq.Batch
	first   *waitq.Waiter // the next in line, if it is to make its claim
}

// Claimed reports whether the first in lock's line has a claim. Readers do not count.
//
//go:norace
func Claimed(b *waitq.Bucket, lock unsafe.Pointer) bool {
	first := b.First(lock)
	return first != nil && first.Claims
}

// ToFirst gives lock to the first in its line, if that one has a claim.
func ToFirst(b *waitq.Bucket, lock unsafe.Pointer) Handover { return toFirst(b, lock, false) }

//go:norace
func toFirst(b *waitq.Bucket, lock unsafe.Pointer, yieldsSeldom bool) Handover {
	if !Claimed(b, lock) {
		return Handover{}
	}
	w := b.First(lock)
	h := advance(b, w)
	h.holders = waitq.BatchOf(w)
	h.Holders = h.holders.HandOff()
	noteHandOver(lock, w, 1, yieldsSeldom)
	return h
}

// FromReaders is ToFirst for a lock that its readers have just left. If few wait, the next writer
// is given a claim too: while it waited for a processor to make its own, readers would run unchecked.
//
//go:norace
func FromReaders(b *waitq.Bucket, lock unsafe.Pointer) Handover {
	if b.Len() <= fewWaiters {
		b.First(lock).Next().Claims = true
	}
	return toFirst(b, lock, seam.SpinClock() == 0) // with more processors, a writer that yields soon finds one
}

// ToReaders gives lock to all the readers that wait for it.
func ToReaders(b *waitq.Bucket, lock unsafe.Pointer) Handover {
	first := b.First(readersOf(lock))
	h := Handover{Claimed: Claimed(b, lock), holders: b.PopAll(readersOf(lock))}
	h.Holders = h.holders.HandOff()
	noteHandOver(lock, first, h.Holders, true)
	return h
}

// advance takes w, the first, out of its line with the lock, and gives the next a claim or a wake-up.
//
//go:norace
func advance(b *waitq.Bucket, w *waitq.Waiter) Handover {
	next := w.Next()
	b.Remove(w)
	if next == w {
		return Handover{}
	}
	now := seam.Now()
	if now > w.FairAfter {
		waiter := next
		for range fewWaiters { // the queue is a ring
			waiter.Claims = true
			waiter = waiter.Next()
		}
	}
	// A convoy feeds on newcomers. A line that nobody has joined for a while only drains.
	drains := now > next.Prev().FairAfter
	next.FairAfter = now + FairnessDelay
	if next.Claims || next.BlocksOnWaking || drains {
		next.Claims = true
		return Handover{Claimed: true}
	}
	next.Woken = true
	return Handover{first: next}
}

// Wake wakes those whom h concerns. The holders come last, since Go runs the latest goroutine first.
func (h Handover) Wake() {
	if h.first != nil {
		h.first.Post()
	}
	h.holders.Wake()
}
