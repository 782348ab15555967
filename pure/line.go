package pure

import (
	"context"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/line"
	"github.com/pysync/pysync/internal/core/seam"
	"github.com/pysync/pysync/internal/core/waitq"
)

// This file is how Mutex and RWMutex park and wake as they ship. Package line has the rules.

// A lock is under heavy contention if callers find it busy this soon after each other. Readers
// pass a lock between processors without ever finding it busy, so an RWMutex's window is wider.
const (
	mutexWindow = time.Microsecond
	rwWindow    = 32 * time.Microsecond
)

// unlockIfDone follows an acquisition. If ctx is done, that may have been before
// the release, so it unlocks again, which wakes the next waiter, and says why.
func unlockIfDone(ctx context.Context, unlock func()) error {
	if !seam.Shipped {
		return nil
	}
	err := ctx.Err()
	if err != nil {
		unlock()
	}
	return err
}

// inLine waits as w until it has the lock, which w.HandedOff then shows, or gives up.
//
//go:norace
func (how wait) inLine(w *waitq.Waiter, enter func() bool) (why seam.Wakeup) {
	lock := w.Addr()
	for !enter() {
		why = how.inQueueUntil(w, func() bool { return line.Leave(lock, w) })
		if why != seam.Posted || w.HandedOff {
			break
		}
		if how.timeout > 0 {
			how.timeout = max(how.deadline-seam.Now(), 1)
		}
	}
	line.Waited(lock)
	return why
}

func (m *Mutex) free() bool { return m.Bits() == 0 }

// soonFree spins for a moment, and reports whether m came free.
func (m *Mutex) soonFree() bool {
	return m.free() || line.SoonFree(unsafe.Pointer(m), mutexWindow, m.free)
}

// claim takes m if it is free and sets the parked bit if not, and reports whether it took it.
func (m *Mutex) claim() bool {
	for v, ok := seam.Load8(&m.bits), false; ; {
		free, next := v&locked == 0, v|parked
		if free {
			next = v | locked
		}
		v, ok = seam.CAS8(&m.bits, v, next)
		if ok {
			return free
		}
	}
}

//go:norace
func (m *Mutex) waitInLine(w *waitq.Waiter, how wait) seam.Wakeup {
	w.BlocksOnWaking = how.thread.resumesSection()
	why := how.inLine(w, func() bool { return line.Enter(w, m.claim) })
	if why != seam.Posted && !w.Claims {
		// A waiter that gives up in C has found the lock held, and leaves the parked bit set.
		w.HandedOff = m.claim()
	}
	return why
}

// handOver unlocks m, whose byte had the parked bit. It does nothing, and returns false,
// if another unlock has come first. C does not notice that misuse.
func (m *Mutex) handOver() bool {
	lock := unsafe.Pointer(m)
	b := waitq.Lot.Lock(lock)
	if m.Bits() != locked|parked {
		b.Unlock()
		return false
	}
	h := line.ToFirst(b, lock)
	next := uint8(h.Holders)
	// As in C, a waiter for another lock of the bucket keeps the bit set too.
	if h.Claimed || next == locked && b.HasOthers(lock) {
		next |= parked
	}
	seam.Store8(&m.bits, next)
	b.Unlock()
	h.Wake()
	return true
}

// soonFree spins for a moment, and reports whether rw came to admit r.
func (rw *RWMutex) soonFree(r role) bool {
	return line.SoonFree(unsafe.Pointer(rw), rwWindow, func() bool { return rw.Bits()&r.barredBy() == 0 })
}

// claim takes rw if it admits r and sets the parked bit if not, and reports whether it took it.
func (rw *RWMutex) claim(r role) bool {
	for v, ok := seam.Load(&rw.bits), false; !ok; {
		v, ok = rw.take(v, r)
		if ok {
			return true
		}
		v, ok = seam.CAS(&rw.bits, v, v|parked)
	}
	return false
}

// awaitTurn reports whether it got rw before the wait was cancelled.
//
// C resumes a thread's section before it takes rw. To wait for the section with rw in hand could
// be a deadlock that C does not have, so a thread whose section is busy gives its turn away.
func (rw *RWMutex) awaitTurn(r role, how wait) bool {
	t := how.thread
	if !t.resumesSection() {
		return rw.waitInLine(r, how.cancel)
	}
	for {
		t.suspendSections()
		if !rw.waitInLine(r, how.cancel) {
			t.attach()
			return false
		}
		if t.tryResume() {
			return true
		}
		rw.noteHolder(r)
		if r == reader {
			rw.RUnlock()
		} else {
			rw.Unlock()
		}
		t.attach()
		_, ok := rw.take(seam.Load(&rw.bits), r)
		if ok {
			return true
		}
	}
}

//go:norace
func (rw *RWMutex) waitInLine(r role, cancel <-chan struct{}) (ok bool) {
	for why := seam.Posted; !ok && why != seam.Cancelled; {
		w := waitq.NewWaiter(unsafe.Pointer(rw))
		if r == writer {
			w.FairAfter = seam.Now() + line.FairnessDelay
		}
		why = wait{timeout: forever, cancel: cancel}.inLine(w, func() bool {
			claim := func() bool { return rw.claim(r) }
			if r == reader {
				return line.EnterAsReader(w, claim)
			}
			return line.Enter(w, claim)
		})
		ok = w.HandedOff
		if !ok && w.Claims {
			rw.settle()
		}
		w.Free()
	}
	return ok
}

// handOver is a writer's release: to the readers that wait, or else to the first writer.
// It returns what the word was, and does nothing if that shows no writer.
func (rw *RWMutex) handOver() uintptr {
	lock := unsafe.Pointer(rw)
	b := waitq.Lot.Lock(lock)
	was := seam.Load(&rw.bits)
	if was&locked == 0 {
		b.Unlock()
		return was
	}
	h := line.ToReaders(b, lock)
	next := h.Holders * oneReader
	if next == 0 {
		h = line.ToFirst(b, lock)
		next = h.Holders
	}
	if h.Claimed {
		next |= parked
	}
	// A store would undo the subtraction of a wrong RUnlock, which is about to take it back itself.
	seam.Add(&rw.bits, next-was&(locked|parked))
	b.Unlock()
	h.Wake()
	return was
}

// settle follows the last reader's release and a writer's giving up. If no writer has a claim any
// more, it lets readers in again. If one has and the readers have gone, it hands that one the lock.
func (rw *RWMutex) settle() {
	lock := unsafe.Pointer(rw)
	b := waitq.Lot.Lock(lock)
	var h line.Handover
	v := seam.Load(&rw.bits)
	if v&(locked|parked) == parked && !line.Claimed(b, lock) {
		h = line.ToReaders(b, lock)
		seam.Add(&rw.bits, h.Holders*oneReader-parked)
	} else if v == parked {
		h = line.FromReaders(b, lock)
		seam.Add(&rw.bits, locked)
	}
	b.Unlock()
	h.Wake()
}
