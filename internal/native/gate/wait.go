package gate

import (
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/line"
)

// A Request describes a wait.
type Request struct {
	Lock    unsafe.Pointer
	Policy  *line.Policy    // nil if it is to go to C as soon as it has a seat
	Timeout time.Duration   // negative for none
	Cancel  <-chan struct{} // may be nil

	// Ready reports whether an attempt on lock is worth making. It must only read memory.
	Ready func(lock unsafe.Pointer) bool
	// TakesTurns says that a Block obeys a timeout that Timeout did not ask for.
	TakesTurns bool
	// Repeats says that a Block returns after one sleep, to be called again.
	Repeats bool
}

type (
	// A Try attempts an operation without blocking, and reports success. If it fails
	// and mark is set, it leaves the word so that a release will look for waiters.
	Try = func(mark bool) bool
	// A Block does an operation in C within a timeout, and reports success. It also
	// gives up when the Request's Cancel is closed.
	Block = func(timeout time.Duration) bool
)

var noDelay line.Policy

// Wait performs an operation by way of its lock's line, and reports whether it
// succeeded before it timed out or was cancelled. If block is nil, it never goes to C.
//
// A member keeps its seat until it leaves the line. So all that have been to C are
// ahead of all that have not, and a reader that waits for a seat is never kept out
// by the parked bit of a writer that sleeps behind it.
func Wait(r Request, try Try, block Block) bool {
	if r.Policy == nil {
		r.Policy = &noDelay
	}
	limit := StartTimeout(r.Timeout)
	place, hasSeat := line.Join(r.Lock, r.Policy), false
	unseated.Add(1)
	defer func() {
		if place.Leave(); hasSeat {
			Leave()
		} else {
			unseated.Add(-1)
		}
	}()
	for {
		if outcome := place.Wait(try, limit.Left(), r.Cancel); outcome != line.Due {
			return outcome == line.Won
		}
		if !hasSeat {
			if block == nil || !Enter() {
				if outcome := awaitSeat(r, limit, try, block); outcome != line.Due {
					return outcome == line.Won
				}
			}
			hasSeat = true
			unseated.Add(-1)
			continue // the lock may have begun to move
		}
		left := limit.Left()
		if left == 0 { // with no time, C would not set the parked bit
			return try(true)
		}
		place.Park()
		if won := block(left); won || !r.Repeats {
			return won
		}
		place.Unpark()
	}
}
