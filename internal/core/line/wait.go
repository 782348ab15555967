package line

import (
	"time"

	"github.com/pysync/pysync/internal/core/seam"
)

// A Policy says how long a member waits for what. The times follow from what a
// sleep in the lock's own queue costs.
type Policy struct {
	// Patience is how long the first looks at the lock before it parks. Each of the
	// first few releases that it sees adds as much again: its turn is near.
	Patience time.Duration
	// Watch is how long nothing must move before the lock counts as still. It grows
	// by PerMember, for a lock whose every release wakes all that have parked.
	Watch, PerMember time.Duration
	// Courtesy is the longest that a release waits for a parked member to come back
	// and look. With 0, it yields once.
	Courtesy time.Duration
	// Threads says that a parked member holds an OS thread. The first then yields
	// before it parks even if it is alone, and the watcher sleeps with a timeout.
	Threads bool
}

const (
	// A lock that two processors pass back and forth costs more than the work that it
	// usually guards. So the first keeps away from it for a longPause at a time.
	longPause = 2 * time.Microsecond
	// After markAfter it sets the parked bit, and looks often enough to see a release.
	markAfter  = 10 * time.Microsecond
	shortPause = 250 * time.Nanosecond

	// A yield that takes this much longer than a watch shows that the processors are
	// overloaded. Waiters are then better off parked, where a release wakes them.
	overload = time.Millisecond
)

// An Outcome is how a Wait ended.
type Outcome uint8

// The outcomes.
const (
	Won    Outcome = iota // try returned true
	GaveUp                // the time ran out, or the wait was cancelled
	Due                   // the caller is to park
)

// pace is how far a member has got in its waiting.
type pace struct {
	spent    time.Duration // in pauses, since it became the first or saw a move
	pauses   int
	first    bool
	moves    uint32
	justLost bool // so there is no point in looking yet
	late     bool // a yield showed an overload
}

// A sight is what a member finds when it looks at its line.
type sight struct {
	rests, first, due bool
	members           int
}

// Wait delays the caller until it is its turn, for at most timeout (for ever if
// negative) or until cancel is closed. try is an attempt on the lock. If it fails
// and mark is set, it leaves the parked bit set, as C does on its way to the queue.
//
//go:norace
func (p *Place) Wait(try func(mark bool) bool, timeout time.Duration, cancel <-chan struct{}) Outcome {
	var start time.Duration
	if timeout > 0 {
		start = seam.Now()
	}
	for left := timeout; left != 0; {
		select {
		case <-cancel:
			return GaveUp
		default:
		}
		switch s := p.look(); {
		case s.rests:
			if p.rest(s, left, cancel) == seam.Cancelled {
				return GaveUp
			}
		case s.first && !p.pace.justLost && try(p.pace.spent >= markAfter):
			return Won
		case s.due:
			return Due
		default:
			p.pause(s)
		}
		if timeout > 0 {
			left = max(timeout-(seam.Now()-start), 0)
		}
	}
	if try(true) { // a waiter that times out in C has done as much
		return Won
	}
	return GaveUp
}

// look decides what p does next. If p is to rest, it is marked as resting.
//
//go:norace
func (p *Place) look() sight {
	b, first := p.enter()
	line, pace := &first.whole, &p.pace
	s := sight{first: p == first, members: line.members}
	moved := pace.moves != line.moves
	if s.first != pace.first || moved && !s.first {
		pace.spent = 0
	}
	pace.first, pace.moves = s.first, line.moves
	p.looks++
	p.absent = false
	switch {
	case !s.first && placeOf(p.Prev()).state != parked:
		s.rests = true
	case line.still:
		s.due = true
	case pace.late, !s.first && pace.spent >= p.watch(s):
		s.due, line.still = true, true
	case s.first:
		s.due = pace.spent >= p.policy.Patience*time.Duration(1+min(p.overtaken, 3)) || s.members == 1 && !p.policy.Threads && seam.Alone()
		line.still = s.due && s.members == 1
	default:
		s.rests = p.policy.Threads
	}
	if s.rests {
		p.state = resting
		s.due = !s.first && placeOf(p.Prev()).state == parked
	}
	b.Unlock()
	return s
}

//go:norace
func (p *Place) watch(s sight) time.Duration {
	return p.policy.Watch + time.Duration(s.members)*p.policy.PerMember
}

// rest sleeps in the line.
//
//go:norace
func (p *Place) rest(s sight, timeout time.Duration, cancel <-chan struct{}) seam.Wakeup {
	if watch := p.watch(s); s.due && (timeout < 0 || timeout > watch) {
		timeout = watch
	}
	why := p.Sema.Wait(timeout, cancel)
	if why == seam.Posted {
		p.pace = pace{}
		return why
	}
	if why == seam.TimedOut {
		p.pace.spent += timeout
	}
	b, _ := p.enter()
	roused := p.state != resting
	p.state = awake
	b.Unlock()
	for roused && p.Sema.Wait(-1, nil) != seam.Posted {
	}
	return why
}

// pause lets a little time pass. Among several members the holder may well be
// waiting for this processor. One alone does not yield, which on a loaded machine
// would take far longer than to park and be woken.
//
//go:norace
func (p *Place) pause(s sight) {
	pace := &p.pace
	marked := pace.spent >= markAfter
	mayYield := s.members > 1 || p.policy.Threads && marked
	switch {
	case !s.first || seam.Alone() || mayYield && pace.pauses%2 == 0:
		took := seam.GiveWay()
		pace.spent += took
		pace.late = took > p.watch(s)+overload
	case marked:
		pace.spent += seam.Spin(shortPause)
	default:
		pace.spent += seam.Spin(longPause)
	}
	pace.pauses++
	pace.justLost = false
}

// Retry is for a caller that must not wait in a line. It repeats try for some
// microseconds, without yielding, and reports whether it succeeded.
func Retry(try func(mark bool) bool) bool {
	for spent := time.Duration(0); spent < markAfter && !seam.Alone(); {
		if spent += seam.Spin(longPause); try(false) {
			return true
		}
	}
	return false
}
