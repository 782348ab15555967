// Package hang is what the locks tell package hangs: who waits for what, and,
// under the build tag pysync_holders, who holds what.
package hang

import (
	"sync"
	"time"
	"unsafe"
)

// A Kind says what a waiter wants.
type Kind uint8

// The kinds. Python's half of an exported lock uses the first four numbers too.
const (
	Mutex Kind = iota
	Read
	Write
	Event
	Once
	RawMutex
	SeqLock
	Cond
	WaitGroup
	Park
)

var epoch = time.Now()

// Wait calls block, which waits for lock, under a frame that [Goroutines] finds.
//
// The frame's arguments are the whole record of the wait: the runtime prints them
// in a traceback. So there is no table to lock or clean up, and a wait gains no
// allocation and no happens-before edge.
func Wait(kind Kind, lock unsafe.Pointer, block func()) {
	waiting(kind, lock, Now(), block, nil)
}

// WaitOn is Wait for a wait on lock, a Cond, that is cond.Wait. It has fewer frames,
// which matters because each return after a sleep is mispredicted.
func WaitOn(lock unsafe.Pointer, since time.Duration, cond *sync.Cond) {
	waiting(Cond, lock, since, nil, cond)
}

var clockStopped bool

// StopClock keeps the real clock off the stacks of the search, where it would make every state a new one.
func StopClock(stop bool) { clockStopped = stop }

// Now reads the clock by which waits are timed.
func Now() time.Duration {
	if clockStopped {
		return 1
	}
	return time.Since(epoch)
}

// A Repeated is one wait that blocks several times. The zero value has not begun.
type Repeated struct{ since time.Duration }

// Wait is the function of that name, timed from the first call on s.
func (s *Repeated) Wait(kind Kind, lock unsafe.Pointer, block func()) {
	if s.since == 0 {
		s.since = Now()
	}
	waiting(kind, lock, s.since, block, nil)
}

//go:noinline
func waiting(kind Kind, lock unsafe.Pointer, since time.Duration, block func(), cond *sync.Cond) {
	if cond != nil {
		cond.Wait()
	} else {
		block()
	}
	keep(kind, lock, since)
}

// keep uses its arguments, as far as the compiler knows. A traceback is accurate
// only about those that are still needed.
//
//go:noinline
func keep(Kind, unsafe.Pointer, time.Duration) {}
