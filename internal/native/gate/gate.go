// Package gate bounds the number of OS threads that goroutines block in C.
//
// A goroutine blocked in C holds a thread, and Go dies at 10,000 of them. So a
// call that may block needs one of a few seats. A plain queue for seats would
// deadlock, since everyone seated may be waiting for someone who is not. Instead
// the excess waiters of each lock stay in its line (see package line), whose head
// keeps trying the lock without a seat:
//
//   - when a release in Go calls Nudge, and
//   - when the poller sees the lock ready, which catches releases made by C.
//
// Trying is not enough against rivals that never leave the lock free. So heads
// also take turns, first come first served, at a few seats that must be given
// back after a time slice, during which they queue in C like anybody else.
//
// The limits are for the whole process, like the threads.
package gate

import (
	"container/list"
	"sync"
	"sync/atomic"
	"unsafe"
)

const (
	// Seats is how many calls may block in C for as long as they like.
	Seats = 384
	// Turns is how many more may do so for a time slice.
	Turns = 64
)

var (
	seated   atomic.Int32
	unseated atomic.Int32 // the goroutines in a line that have no seat
	waiting  atomic.Int32 // len(heads); lets the usual case skip mu

	mu        sync.Mutex
	heads     = map[unsafe.Pointer]*head{} // by lock: a line has one member that waits for a seat
	wantSeat  list.List                    // the heads that can use a seat, longest first
	wantTurn  list.List                    // those that can use a turn
	turnsUsed int
	polling   bool
)

// Enter takes a seat if one is free. If it returns true, the caller may block in
// C, and must then call Leave.
func Enter() bool {
	for n := seated.Load(); n < Seats; n = seated.Load() {
		if seated.CompareAndSwap(n, n+1) {
			return true
		}
	}
	return false
}

// Leave gives a seat back.
func Leave() {
	if waiting.Load() == 0 {
		seated.Add(-1) // if a head comes just now, the poller passes the seat on
		return
	}
	mu.Lock()
	defer mu.Unlock()
	seated.Add(-1)
	dealOut()
}

// dealOut gives free seats and turns to the heads that have waited longest.
func dealOut() {
	for wantSeat.Len() > 0 && Enter() {
		wantSeat.Front().Value.(*head).give(seat)
	}
	for wantTurn.Len() > 0 && turnsUsed < Turns {
		turnsUsed++
		wantTurn.Front().Value.(*head).give(turn)
	}
}

// Nudge makes the head of lock's line try again. It does not wait.
func Nudge(lock unsafe.Pointer) {
	if waiting.Load() == 0 {
		return
	}
	mu.Lock()
	defer mu.Unlock()
	if h := heads[lock]; h != nil {
		h.wake()
	}
}

// Load returns the number of calls that have a seat, and of those that wait without one.
func Load() (inC, inGo int) {
	return int(seated.Load()), int(unseated.Load())
}
