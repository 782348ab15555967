package line

import (
	"time"

	"github.com/pysync/pysync/internal/core/seam"
)

// A Policy says how long a member waits for what. The times follow from what a
// sleep in the lock's own queue costs.
type Policy struct {
	// Hammer is how soon one loss must follow another for the lock to count as hammered.
	Hammer time.Duration
	// Mark is how long the first looks at the lock before it sets the parked bit.
	Mark time.Duration
	// Patience is how long the first looks at the lock before it parks. Each of the
	// first few releases that it sees adds as much again: its turn is near.
	Patience time.Duration
	// Watch is how long nothing must move before the lock counts as still. It grows
	// by PerMember, which is what it costs to park a member and wake it again.
	Watch, PerMember time.Duration
	// Courtesy is the longest that a release waits for a parked member to come back
	// and look. With 0, it yields once.
	Courtesy time.Duration
	// Threads says that a parked member holds an OS thread. The first then yields
	// before it parks even if it is alone.
	Threads bool
}

const (
	// A watch as long as this is slept through, except where the clock is not real.
	longWatch = 200 * time.Microsecond

	// If a member has stayed awake in vain, the holder sleeps or the processors are busy
	// with other work. The next few are then better off parked. All would be a convoy.
	fewNext = 32

	// A watch that ends this late was kept from running, and does not show that the lock stands still.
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

// A sight is what a member finds when it looks at its line.
type sight struct {
	first, due     bool
	rests, watches bool // if both, its rest ends with the watch
	members        int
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
		case s.first && !p.pace.justLost && try(p.marks()):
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
	if s.first != pace.first || !s.first && line.moves != pace.moves {
		pace.spent = 0
	}
	pace.first, pace.moves = s.first, line.moves
	p.looks++
	p.absent = false
	h := historyOf(p.Addr())
	switch {
	case !s.first && placeOf(p.Prev()).state != parked:
		s.rests = true
	case line.still:
		s.due = true
	case h.hurried > 0 && seam.Uptime() > 0:
		s.due = true
		h.hurried--
	case !s.first && pace.spent >= p.watch(s):
		s.due, line.still, h.hurried = true, pace.spent < p.watch(s)+overload, fewNext
	case s.first:
		if s.due = pace.spent >= p.policy.Patience*time.Duration(1+min(p.overtaken, 3)) || s.members == 1 && !p.policy.Threads && seam.Alone(); s.due {
			h.hurried = fewNext
		}
	default:
		s.rests, s.watches = p.watch(s) >= longWatch && seam.ClockRuns(), true
	}
	if s.rests {
		p.state = resting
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
	if watch := p.watch(s); s.watches && (timeout < 0 || timeout > watch) {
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
