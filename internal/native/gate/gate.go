// Package gate decides when a goroutine makes a call that may block in C. It only ever
// delays the call, as a scheduler might, and never changes a lock.
//
//   - Seats. The first few that find a lock closed go straight to C. The rest wait in Go, in
//     order, for the seat of one whose call has returned. Readers have seats of their own, so
//     all in a queue wait for the same thing as the seated, of whom there is at least one. C
//     wakes the seated, whoever releases the lock, and so no wake-up can be lost in Go.
//   - No barging. One that finds a reader-writer lock open, while earlier ones that it would
//     keep out are still in their calls, stays back until one of those has returned.
//   - Threads. A goroutine that blocks in C holds an OS thread, and Go dies at 10,000 of
//     them. So the process has a limit. See [Waiter.poll] for those beyond it.
//
// The table lives in Go and is keyed by address, so a lock stays as small as it is in C.
package gate

import (
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/hang"
)

const (
	// Seats is how many that found a lock closed may wait for it in C. With dozens, every
	// waiter is old enough for a hand-off, and each turn costs a switch of OS threads. With fewer,
	// the conformance suite, whose programs have four waiters, would not see them come to rest.
	Seats = 4

	// longestStay ends a stay that nobody else ends. An earlier caller may be stuck on its way
	// out of C, waiting for the GIL or for a section's mutex that the one who stays holds.
	longestStay = 50 * time.Millisecond
)

// A Word is a lock's state word, and what a caller wants of it.
type Word struct {
	Addr unsafe.Pointer
	Kind hang.Kind
}

// A Waiter is one goroutine's call on one lock.
type Waiter struct {
	Word
	Cancel <-chan struct{} // may be nil
	Timeout

	*record // from arrive to depart
}

// Wait makes call when the rules allow it. It reports false if w times out or is cancelled
// before that. isOpen says whether a lock would let its caller in. It only reads.
//
// inGo stands in for call while the process has no thread to spare. It tries the lock if
// given 0, and otherwise waits in C for at most that long.
//
// A caller that holds a seat must wait for nothing but the lock. Any other uses Pass.
func (w *Waiter) Wait(isOpen func(Word) bool, call func(), inGo func(time.Duration) bool) bool {
	w.arrive()
	defer w.depart()
	if w.obeysDelays() {
		open := isOpen(w.Word)
		if open && w.wouldBarge() {
			w.sleep(&w.watchers, longestStay)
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
		hasThread, won := w.poll(isOpen, inGo)
		if !hasThread {
			return won
		}
	}
	defer Threads.Give()
	w.unlocked(call)
	return true
}

// Pass makes call at once, with no seat, for a caller that has an OS thread to wait on. Those
// who come later do not barge past it.
func (w *Waiter) Pass(call func()) {
	w.arrive()
	defer w.depart()
	w.unlocked(call)
}

// obeysDelays is false in a synctest bubble. There no timer fires while a rival is in C, and
// only the bubble's own goroutines may end a sleep in Go.
func (w *Waiter) obeysDelays() bool { return w.alone() || !inBubble() }

// inBubble goes by the clock, which has no monotonic reading in there.
func inBubble() bool {
	now := time.Now()
	return now == now.Round(0) //nolint:staticcheck // Equal ignores that reading
}

// wouldBarge reports whether w, by taking the lock, would keep out one who came before it.
func (w *Waiter) wouldBarge() bool {
	return w.Kind == hang.Write && !w.alone() || w.Kind == hang.Read && w.others.present > 0
}
