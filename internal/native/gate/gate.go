// Package gate decides when a goroutine makes a call that may block in C. It only ever
// delays the call, as a scheduler might, and never changes a lock.
//
//   - Seats. The first few that find a lock closed go straight to C. The rest wait in Go, in
//     order, for the seat of one whose call has returned. Readers have seats of their own, so
//     all in a queue wait for the same thing as the seated, of whom there is at least one. C
//     wakes the seated, whoever releases the lock, and so no wake-up can be lost in Go.
//   - No barging. One that finds a reader-writer lock open, while earlier ones that it would
//     keep out are still in their calls, stays back until one of those has returned. See [Waiter.stay].
//   - Threads. A goroutine that blocks in C holds an OS thread, and Go dies at 10,000 of
//     them. So the process has a limit. See [Waiter.poll] for those beyond it.
//
// The table lives in Go and is keyed by address, so a lock stays as small as it is in C.
package gate

import (
	"time"

	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/core/seam"
)

const (
	// Seats is how many that found a lock closed may wait for it in C. With dozens, every
	// waiter is old enough for a hand-off, and each turn costs a switch of OS threads. With fewer,
	// the conformance suite, whose programs have four waiters, would not see them come to rest.
	Seats = 4

	// lookEvery is how often one who stays back asks whether the earlier callers may be stuck.
	lookEvery = 50 * time.Millisecond
)

// A Waiter is one goroutine's call on one lock.
type Waiter struct {
	Word
	Cancel <-chan struct{} // may be nil
	Timeout

	*record     // from arrive to depart
	passes  int // 1 in Pass
}

// Wait makes call when the rules allow it. It reports false if w times out or is cancelled
// before that.
//
// inGo stands in for call while the process has no thread to spare. It tries the lock if
// given 0, and otherwise waits in C for at most that long.
//
// A caller that holds a seat must wait for nothing but the lock. Any other uses Pass.
func (w *Waiter) Wait(call func(), inGo func(time.Duration) bool) bool {
	w.arrive()
	defer w.depart()
	if w.obeysDelays() {
		open := w.IsOpen()
		if open && w.wouldBarge() {
			w.stay()
			open = false
		}
		if !open {
			seats := &w.side().seats
			if !w.join(seats, Seats) {
				return false
			}
			// Each sleeper in C makes a release cost more. So once a queue has formed, its members
			// go there one at a time, unless they can share the lock.
			defer seats.leave(w.Kind != hang.Read)
		}
	}
	if !Threads.Take() {
		hasThread, won := w.poll(inGo)
		if !hasThread {
			return won
		}
	}
	defer Threads.Give()
	w.unlocked(call)
	return true
}

// Pass makes call with no seat, for a caller that has an OS thread to wait on. Such a caller holds
// the GIL or the mutexes of its sections, and C takes them again after each sleep. So it stays back
// only from a lock that nobody holds, and only for callers that need neither.
func (w *Waiter) Pass(call func()) {
	w.passes = 1
	w.arrive()
	defer w.depart()
	if w.Kind == hang.Write && w.wouldBarge() && w.IsOpen() && !w.mayBeStuck() && w.obeysDelays() {
		w.stay()
	}
	w.unlocked(call)
}

// obeysDelays is false in a synctest bubble. There no timer fires while a rival is in C, and
// only the bubble's own goroutines may end a sleep in Go.
func (w *Waiter) obeysDelays() bool { return w.alone() || seam.ClockRuns() }

// stay sleeps until an earlier call returns. If those callers wait only for the lock, one of them
// will, so the bound on overtaking holds however slow they are.
//
// If they may be stuck, it could be on something that w holds, and only a clock can tell that from
// slowness. So w gives up at its next look. For as long again nobody stays back for a caller in
// Pass, who would otherwise cost every acquisition that time.
func (w *Waiter) stay() {
	if w.passers > 0 && time.Since(w.gaveUp) < lookEvery {
		return
	}
	for !w.sleep(&w.watchers, lookEvery) && !w.Over() {
		if w.mayBeStuck() {
			w.gaveUp = time.Now()
			return
		}
	}
}

// mayBeStuck reports whether the other callers may need more than a processor to return: one is in
// Pass, or the lock is write-locked or has its parked bit set, perhaps by a thread of Python's.
func (w *Waiter) mayBeStuck() bool { return w.passers > w.passes || !w.admitsReaders() }

func (w Word) admitsReaders() bool { return Word{w.Addr, hang.Read}.IsOpen() }

// wouldBarge reports whether w, by taking the lock, would keep out one who came before it. Readers
// that the parked bit keeps out are waiting for a writer's release, and w's is as good as any.
func (w *Waiter) wouldBarge() bool {
	if w.Kind == hang.Write {
		return w.others.present > 1 || w.readers.present > 0 && w.admitsReaders()
	}
	return w.Kind == hang.Read && w.others.present > 0
}
