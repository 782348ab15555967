package seam

import (
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/byteop"
	"github.com/pysync/pysync/internal/core/race"
)

// A Wakeup says why a sleep ended.
type Wakeup uint8

// The ways a sleep can end.
const (
	Posted Wakeup = iota
	TimedOut
	Cancelled
	Interrupted // only under a driver
)

// A Sema puts one goroutine to sleep until another posts to it. At most one
// Post is ever pending.
//
// Semas are pooled, so nothing in one may belong to a synctest bubble, and yet
// a sleep has to count as durable in any. A sync.Cond has both properties and
// serves the plain sleep. A sleep that can end by itself needs a select, and
// makes its channel and timer anew.
//
// Only the waker hides from the race detector, which is enough to make no edge. A goroutine
// that hid while it slept would lose the edge from its going to sleep to synctest.Wait.
type Sema struct {
	state uint32
	cond  sync.Cond
	// door is full while the sleeper selects on a send to it. The waker
	// receives because the race detector counts a send, but not a receive, as
	// a read of the channel, and cannot see that the channel was published.
	door chan struct{}
}

const (
	semaIdle = iota
	semaPosted
	semaOnCond
	semaOnDoor
)

// Wait sleeps until a Post, the timeout (none if negative) or the closing of
// cancel (never if nil). Unless it returns Posted, a Post that is on its way
// stays pending for the next Wait.
//
//go:norace
func (s *Sema) Wait(timeout time.Duration, cancel <-chan struct{}) Wakeup {
	if stepping && driver != nil {
		return driver.Sleep(s, timeout, cancel)
	}
	switch {
	case s.HasPost():
	case timeout == 0:
		return TimedOut
	case timeout < 0 && cancel == nil:
		if s.cond.L == nil {
			s.cond.L = (*condAnnouncer)(s)
		}
		s.cond.Wait()
	default:
		why := s.waitAtDoor(timeout, cancel)
		if why != Posted {
			return why
		}
	}
	s.state = semaIdle // the waker has finished with it
	return Posted
}

//go:norace
func (s *Sema) waitAtDoor(timeout time.Duration, cancel <-chan struct{}) Wakeup {
	var expired <-chan time.Time
	if timeout > 0 {
		var timer *time.Timer
		timer, expired = newTimer(timeout)
		defer timer.Stop()
	}
	s.door = make(chan struct{}, 1)
	s.door <- struct{}{}
	if !s.change(semaIdle, semaOnDoor) {
		return Posted
	}
	why := Cancelled
	select {
	case s.door <- struct{}{}:
		return Posted
	case <-expired:
		why = TimedOut
	case <-cancel:
	}
	if s.change(semaOnDoor, semaIdle) {
		return why
	}
	s.door <- struct{}{} // a waker is already committed to this door
	return Posted
}

// newTimer starts a timer. To the race detector, receiving from a timer's own
// channel comes after every timer that the processor has fired before, which
// would hide races between unrelated waiters.
func newTimer(timeout time.Duration) (*time.Timer, <-chan time.Time) {
	if !race.Enabled {
		timer := time.NewTimer(timeout)
		return timer, timer.C
	}
	expired := make(chan time.Time)
	return time.AfterFunc(timeout, func() {
		race.Hide()
		close(expired)
		race.Show()
	}), expired
}

// Post ends the current Wait, or the next one. It never blocks.
//
//go:norace
func (s *Sema) Post() {
	if stepping && driver != nil {
		driver.Wake(s)
		return
	}
	was := s.load()
	for !s.change(was, semaPosted) {
		was = s.load()
	}
	race.Hide()
	switch was {
	case semaOnCond:
		s.cond.Signal()
	case semaOnDoor:
		<-s.door
	}
	race.Show()
}

// HasPost reports whether a Post is pending.
func (s *Sema) HasPost() bool { return s.load() == semaPosted }

// Asleep reports whether a goroutine waits on s with no Post pending.
func (s *Sema) Asleep() bool { return s.load() >= semaOnCond }

// A condAnnouncer is the Locker of a Sema's cond. Cond.Wait calls Unlock once
// it has its place in line, which is the moment to let the waker know.
type condAnnouncer Sema

func (*condAnnouncer) Lock() {}

func (a *condAnnouncer) Unlock() {
	s := (*Sema)(a)
	if !s.change(semaIdle, semaOnCond) {
		s.cond.Signal() // already posted: nobody else will
	}
}

// Under the race detector the state is accessed by byteop, which it cannot see.

func (s *Sema) load() uint32 {
	if race.Enabled {
		return uint32(byteop.Load((*uint8)(unsafe.Pointer(&s.state))))
	}
	return atomic.LoadUint32(&s.state)
}

func (s *Sema) change(from, to uint32) bool {
	if race.Enabled {
		return byteop.CompareAndSwap((*uint8)(unsafe.Pointer(&s.state)), uint8(from), uint8(to))
	}
	return atomic.CompareAndSwapUint32(&s.state, from, to)
}
