package sched

import (
	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/program"
)

// A History holds a run on real threads to the promises that the search checks.
//
// No scheduler orders such a run. All that is known is that a call took effect at
// some time between Began and Returned, which must be told in the order in which
// they happened. Methods return what is wrong, if anything. The zero value is ready.
type History struct {
	monitor
	overlapped [program.MaxThreads]bool // a write ended between the two calls of the thread's read

	// The rest takes every Park to be on one word. That excuses more, and never less.
	parks, stores, broadcasts int
	// wakes is how many times Unpark has named a thread, less its Parks that were woken.
	wakes [program.MaxThreads]int
}

// Began is told before thread t makes c.
func (h *History) Began(t int, c *program.Call) {
	h.began(t, c)
	switch c.Op {
	case program.EndRead:
		h.overlapped[t] = h.writtenSince(t, c.On)
	case program.Park:
		h.parks++
	case program.Store:
		h.stores++
	case program.UnparkAll:
		h.broadcasts++
	}
}

// Returned is told after c has returned.
func (h *History) Returned(t int, c *program.Call, result int64) fault.Fault {
	wrong := h.returned(t, c, result)
	switch c.Op {
	case program.BeginRead:
		// A write may have begun since the call took effect, so only its result tells.
		wrong = fault.ReadDuringWrite.Unless(result&1 == 0)
	case program.EndRead:
		wrong = fault.AcceptsOverlap.Unless(result != program.OK || !h.overlapped[t])
	case program.Park:
		wrong = h.parked(t, c, result)
	case program.Unpark:
		wrong = h.unparked(result)
	}
	if wrong == fault.None && (result < 0 || c.HasWant && result != c.Want) {
		return fault.ImpossibleResult.With(c, c.Describe(result))
	}
	return fault.Fault{Kind: wrong}
}

func (h *History) parked(t int, c *program.Call, result int64) fault.Kind {
	switch result {
	case program.OK:
		h.wakes[t]--
	case program.No:
		return fault.TimesOutEarly.Unless(c.Timeout == program.Brief)
	case program.Again:
		return fault.WordUnchanged.Unless(h.stores > 0)
	}
	return fault.None
}

func (h *History) unparked(result int64) fault.Kind {
	woken, more := int(result>>1), result&1 != 0
	if woken < 0 || woken > len(h.wakes) {
		return fault.NoSuchWaiter
	}
	if woken > 0 {
		h.wakes[woken-1]++
	}
	return fault.NoMoreWaiters.Unless(!more || h.parks > 1)
}

// Owner returns the thread, counted from 1, that holds o alone, or 0.
func (h *History) Owner(o program.Object) int { return int(h.owner[o]) }

// Readers returns how many hold the reader-writer mutex o to read.
func (h *History) Readers(o program.Object) int { return int(h.count[o]) }

// Blocks reports whether c's lock is held so that thread t cannot have it, or its event is not set.
func (h *History) Blocks(t int, c *program.Call) bool {
	switch {
	case c.On.Kind() == program.KindEvent:
		return !h.happened[c.On]
	case c.On.Kind() == program.KindRecursive && h.holds(t, c.On):
		return false
	}
	return h.owner[c.On] != 0 || c.Op != program.RLock && h.count[c.On] > 0
}

// Finished is told once every thread has finished.
func (h *History) Finished() fault.Kind {
	for _, wakes := range h.wakes {
		if wakes > 0 {
			return fault.WakeUpUnreported
		}
		if wakes < 0 && h.broadcasts == 0 {
			return fault.WakeUpUnsent
		}
	}
	return fault.None
}
