package portsearch

import (
	"fmt"
	"math"
	"slices"

	"github.com/pysync/pysync/internal/check/common/child"
	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/sched"
	"github.com/pysync/pysync/internal/check/gosearch/control"
)

// maxSchedules is where the search of one program gives up: a million for the usual
// bound, which is many times what a port that follows C needs.
func maxSchedules(bound int) uint64 { return uint64(1e6 * math.Pow(20, float64(max(bound-2, 0)))) }

// randomSchedules is how many a random program gets.
const randomSchedules = 300

// search runs the schedules of j's program on side, until there have been most of them.
//
// If long timers were held back, it then searches again with those firing. A watchdog
// may well end that with a panic or an exit, so it first sends the result so far,
// and only a broken exclusion, a lost wake-up or a test's data race counts.
func (j *job) search(side sched.Controlled, most uint64) (r Result) {
	p, bound := j.program, j.Bound
	if p.IsRandom() {
		return Result{Finding: sched.SampleControlled(p, side, j.progress, min(most, randomSchedules))}
	}
	if p.Large {
		bound = max(bound-1, 0)
	}
	var steady bool
	r.Reached, r.Finding, steady = sched.SearchControlled(p, side, j.progress, bound, most)
	switch {
	case r.Finding != nil:
	case !steady:
		r.Unseen = []string{"the port does not do the same again on the same schedule, so some may have been missed: " +
			"it uses random numbers, the order of a map, or state that keeps changing"}
	case j.progress.Schedules >= most:
		r.Unseen = []string{fmt.Sprintf("%s has more than %d schedules; try a lower --preemptions", p.Name, most)}
		r.Stuck = true
	case control.Observed().LongWaits:
		if !j.Trace {
			child.Message[Result]{SoFar: j.complete(r)}.Send()
		}
		j.rules.LongWaits = true
		_, f, _ := sched.SearchControlled(p, side, j.progress, bound, most)
		if f != nil && slices.Contains([]fault.Promise{fault.Exclusion, fault.WakeUp, fault.Ordering}, f.Promise()) {
			r.Finding = f
		}
	}
	return r
}

// trace runs the one schedule of j.
func (j *job) trace(side sched.Controlled) Result {
	if j.WarmUp > 0 {
		f := j.search(side, j.WarmUp).Finding
		if f != nil {
			return Result{Output: "an earlier schedule of the program has a finding of its own: " + f.Summary()}
		}
	}
	lines, finding, end, err := sched.TraceControlled(j.program, side, j.progress, j.Moves)
	r := Result{Lines: lines, Finding: finding}
	if err != nil {
		r.Output = err.Error()
	} else if end != nil {
		r.Reached = []*sched.Reached{end}
	}
	return r
}
