// Package gate bounds the number of OS threads that goroutines block in C.
//
// A goroutine blocked in C holds a thread, and Go dies at 10,000 of them. So a
// call that may block needs one of a few seats. A plain queue for seats would
// deadlock, since everyone seated may be waiting for someone who is not. Instead
// the excess waiters of each lock form a line in Go, and the head of each line
// keeps trying its lock without a seat:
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
)

const (
	// Seats is how many calls may block in C for as long as they like.
	Seats = 384
	// Turns is how many more may do so for a time slice.
	Turns = 64
)

// A Key names a line. Waiters share one only if the first is never less able to
// proceed than those behind it, so readers and writers have separate lines.
type Key struct {
	Addr   uintptr
	Shared bool
}

var (
	seated  atomic.Int32
	waiting atomic.Int32 // the goroutines in all lines; lets the usual case skip mu

	mu        sync.Mutex
	lines     = map[Key]*list.List{}
	heads     list.List // the heads that are asleep in Go, longest first
	wantSeat  list.List // those of them that can use a seat
	wantTurn  list.List // those of them that can use a turn
	turnsUsed int
	polling   bool
)

// Enter takes a seat if one is free and nobody waits in Go for key. If it
// returns true, the caller may block in C, and must then call Leave.
func Enter(key Key) bool {
	if waiting.Load() != 0 {
		mu.Lock()
		defer mu.Unlock()
		if lines[key] != nil {
			return false
		}
	}
	return takeSeat()
}

func takeSeat() bool {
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
		seated.Add(-1) // if a line forms just now, the poller passes the seat on
		return
	}
	mu.Lock()
	defer mu.Unlock()
	seated.Add(-1)
	dealOut()
}

// dealOut gives free seats and turns to the heads that have waited longest.
func dealOut() {
	for wantSeat.Len() > 0 && takeSeat() {
		wantSeat.Front().Value.(*waiter).give(seat)
	}
	for wantTurn.Len() > 0 && turnsUsed < Turns {
		turnsUsed++
		wantTurn.Front().Value.(*waiter).give(turn)
	}
}

// Nudge makes the heads of the lines on addr try again. It does not wait.
func Nudge(addr uintptr) {
	if waiting.Load() == 0 {
		return
	}
	mu.Lock()
	defer mu.Unlock()
	for _, shared := range [...]bool{false, true} {
		if line := lines[Key{addr, shared}]; line != nil {
			line.Front().Value.(*waiter).wake()
		}
	}
}

// Load returns the number of calls seated in C and of those waiting in Go.
func Load() (inC, inGo int) {
	return int(seated.Load()), int(waiting.Load())
}
