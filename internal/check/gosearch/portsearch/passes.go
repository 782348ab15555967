package portsearch

import (
	"fmt"
	"math"
	"slices"

	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/sched"
	"github.com/pysync/pysync/internal/check/gosearch/control"
)

// maxSchedules is where the search of one program gives up: a million for the usual
// bound, which is many times what a port that follows C needs.
func maxSchedules(bound int) uint64 { return uint64(1e6 * math.Pow(20, float64(max(bound-2, 0)))) }

// RandomSchedules is how many a random program gets.
const RandomSchedules = 300

// search runs the schedules of s's program, until progress has most of them.
//
// If long timers were held back, it then searches again with those firing. A watchdog
// may well end that with a panic or an exit, so it first gives keep the reply so far,
// and only a broken exclusion, a lost wake-up or a test's data race counts.
func (s *side) search(as sched.Controlled, progress *sched.SharedProgress, bound int, most uint64,
	keep func(reply)) (r reply) {
	if s.program.IsRandom() {
		return reply{Finding: sched.SampleControlled(s.program, as, progress, min(most, RandomSchedules))}
	}
	if s.program.Large {
		bound = max(bound-1, 0)
	}
	var steady bool
	r.Reached, r.Finding, steady = sched.SearchControlled(s.program, as, progress, bound, most)
	switch {
	case r.Finding != nil:
	case !steady:
		r.Unseen = []string{"the port does not do the same again on the same schedule, so some may have been missed: " +
			"it uses random numbers, the order of a map, or state that keeps changing"}
	case progress.Schedules >= most:
		r.Unseen, r.Stuck = []string{fmt.Sprintf("%s has more than %d schedules; try a lower --preemptions",
			s.program.Name, most)}, true
	case control.Observed().LongWaits:
		r.Schedules = progress.Schedules
		keep(r)
		s.rules.LongWaits = true
		_, f, _ := sched.SearchControlled(s.program, as, progress, bound, most)
		if f != nil && slices.Contains([]fault.Promise{fault.Exclusion, fault.WakeUp, fault.Ordering}, f.Promise()) {
			r.Finding = f
		}
	}
	return r
}
