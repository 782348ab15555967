package sched

import (
	"fmt"

	"github.com/pysync/pysync/internal/check/program"
)

// A History holds a run on real threads to the promises that the search checks.
//
// No scheduler orders such a run. All that is known is that a call took effect at
// some time between Began and Returned, which must be told in the order in which
// they happened. Methods return what is wrong, or "". The zero value is ready.
type History struct {
	monitor
	overlapped [program.MaxThreads]bool // a write ended between the two calls of the thread's read

	// The rest takes every Park to be on one word. That excuses more, and never less.
	parks, stores, broadcasts int
	// wakes is how many times Unpark has named a thread, less its Parks that were woken.
	wakes [program.MaxThreads]int
}

const acceptsOverlap = "a read that overlapped a write is accepted"

// Began is told before thread t makes c.
func (h *History) Began(t int, c *program.Call) {
	h.began(t, c)
	switch c.Op {
	case program.EndRead:
		h.overlapped[t] = h.seen[t][c.On.Index()] != h.count[c.On]
	case program.Park:
		h.parks++
	case program.Store:
		h.stores++
	case program.UnparkAll:
		h.broadcasts++
	}
}

// Returned is told after c has returned. exclusion says that what is wrong is two
// threads inside at once.
func (h *History) Returned(t int, c *program.Call, result int64) (wrong string, exclusion bool) {
	wrong = h.returned(t, c, result)
	exclusion = wrong == twoOwners
	switch c.Op {
	case program.BeginRead:
		// A write may have begun since the call took effect, so only its result tells.
		wrong, exclusion = unless(result&1 == 0, "a read begins during a write"), true
	case program.EndRead:
		wrong, exclusion = unless(result != program.OK || !h.overlapped[t], acceptsOverlap), true
	case program.Park:
		wrong = h.parked(t, c, result)
	case program.Unpark:
		wrong = h.unparked(result)
	}
	if wrong == "" && (result < 0 || c.HasWant && result != c.Want) {
		return fmt.Sprintf("%v returns what it cannot (%s)", c, c.Describe(result)), false
	}
	return wrong, exclusion && wrong != ""
}

func (h *History) parked(t int, c *program.Call, result int64) string {
	switch result {
	case program.OK:
		h.wakes[t]--
	case program.No:
		return unless(c.Timeout == program.Brief, "a park times out long before its time")
	case program.Again:
		return unless(h.stores > 0, "a park finds its word changed, and nobody has changed it")
	}
	return ""
}

func (h *History) unparked(result int64) string {
	woken, more := int(result>>1), result&1 != 0
	if woken < 0 || woken > len(h.wakes) {
		return "an unpark is told of a waiter that does not exist"
	}
	if woken > 0 {
		h.wakes[woken-1]++
	}
	return unless(!more || h.parks > 1, "an unpark is told of more waiters, and there are none")
}

// BodyStarts is told inside a once function.
func (h *History) BodyStarts(t int, c *program.Call) string { return h.bodyStarts(t, c) }

// BodyEnds is told later in that function.
func (h *History) BodyEnds(c *program.Call) { h.bodyEnds(c) }

// Finished is told once every thread has finished.
func (h *History) Finished() string {
	for _, wakes := range h.wakes {
		if wakes > 0 {
			return "an unpark chooses a waiter, whose park does not report it"
		}
		if wakes < 0 && h.broadcasts == 0 {
			return "a park reports a wake-up that nobody sent"
		}
	}
	return ""
}

// AtRest checks the state word that o has once every thread has finished.
func (h *History) AtRest(o program.Object, word uint64) string { return h.atRest(o, word) }
