package sched

import (
	"math"
	"slices"
	"time"
)

// The clock moves a tick at the start of each wait, so that no two start
// together. Otherwise it only jumps, to instants at which a result can change.
const (
	epoch    = int64(time.Second)
	tick     = int64(time.Microsecond)
	fairness = int64(time.Millisecond)

	// A deadline past endOfTime can fire, but does not move the clock.
	endOfTime = math.MaxInt64 / 2

	// A replay id has a letter for each. Only eight threads can have more, by two.
	maxInstants = 'Z' - 'A' + 1
)

// times are the instants that matter to a call. Zero is none.
type times struct {
	deadline int64
	fair     [2]int64 // of its latest two attempts on a mutex, which can nest
}

// instants appends where the clock may jump before t reads it: onto and just past
// the others' fairness deadlines if t holds a bucket, else t's own deadline.
func (r *run) instants(list []int64, t int) []int64 {
	around := func(instant int64) {
		for _, at := range [...]int64{instant, instant + 1} {
			if at > r.now && instant < endOfTime && len(list) < maxInstants && !slices.Contains(list, at) {
				list = append(list, at)
			}
		}
	}
	if r.inside[t] == 0 {
		around(r.threads[t].times.deadline)
		return list
	}
	for other := range r.program.Threads {
		th := &r.threads[other]
		if other != t && th.call != nil {
			for _, instant := range th.times.fair {
				around(instant)
			}
		}
	}
	return list
}

func (r *run) readClock(t int, choice Choice) int64 {
	th := &r.threads[t]
	if choice != 0 {
		var room [maxInstants]int64
		r.now = r.instants(room[:0], t)[choice-firstInstant]
	}
	// A timed call reads the clock again only to see what time it has left, unless
	// it has to wait for a critical section on the way.
	if r.inside[t] == 0 && (th.times.deadline == 0 || r.program.Attached) {
		if choice == 0 && !r.looseClock {
			r.now += tick
		}
		th.times.fair = [...]int64{r.now + fairness, th.times.fair[0]}
		if th.call.Timeout > 0 && th.times.deadline == 0 {
			th.times.deadline = Deadline(r.now, th.call.Timeout)
		}
	}
	return r.now
}

func (r *run) expire(deadline int64) {
	if deadline < endOfTime {
		r.now = max(r.now, deadline)
	}
}

// Deadline returns when a timeout that starts now ends, or -1 if it is negative.
func Deadline(now int64, timeout time.Duration) int64 {
	if timeout < 0 {
		return -1
	}
	return now + min(int64(timeout), math.MaxInt64-now)
}
