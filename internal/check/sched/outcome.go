package sched

import (
	"encoding/binary"
	"slices"

	"github.com/pysync/pysync/internal/check/fault"
	"github.com/pysync/pysync/internal/check/program"
)

// Reached is an outcome, with the shortest schedule that ends in it.
type Reached struct {
	program.Outcome
	Schedules uint64 // how many end in it

	Moves              []Move
	Steps, Preemptions int
}

// Finding returns the finding that it is for side to end in o.
func (o *Reached) Finding(f fault.Fault, side program.Sides) *Finding {
	f.Blames = side & (program.Both | program.Base)
	return &Finding{Fault: f, Ran: side, Moves: o.Moves, Steps: o.Steps, Preemptions: o.Preemptions}
}

// Outcomes is Search, and also returns the distinct outcomes in the order in which
// they were first reached. A deadlock is both an outcome and a finding. A schedule
// that any other finding ends early has no outcome.
//
// If wanted is not nil, the search stops as soon as it has reached all of those.
func Outcomes(p *program.Program, sides []Side, box *Box, bound int, limit uint64, wanted []program.Outcome,
	found func(*Finding),
) (reached []*Reached, complete bool) {
	return newRun(p, sides, box).outcomes(bound, limit, wanted, found)
}

func (r *run) outcomes(bound int, limit uint64, wanted []program.Outcome, found func(*Finding)) (reached []*Reached, complete bool) {
	box, byKey := r.box, map[string]*Reached{}
	r.outcome = r.program.NewOutcome()
	var key []byte
	missing := slices.Clone(wanted)
	complete = r.search(bound, limit, found, func() (enough bool) {
		r.readOutcome()
		key = appendKey(key[:0], r.outcome)
		o := byKey[string(key)]
		if o == nil {
			o = &Reached{Outcome: r.outcome.Clone()}
			byKey[string(key)], reached = o, append(reached, o)
			missing = slices.DeleteFunc(missing, o.Equal)
		}
		steps, preemptions := int(box.Steps), int(box.Preemptions)
		if o.Schedules++; o.Schedules == 1 || steps < o.Steps || steps == o.Steps && preemptions < o.Preemptions {
			o.Moves, o.Steps, o.Preemptions = slices.Clone(box.Moves[:box.Length]), steps, preemptions
		}
		return wanted != nil && len(missing) == 0
	})
	return reached, complete
}

// appendKey is Outcome.Key without its cost, which would be most of a schedule's.
func appendKey(key []byte, o program.Outcome) []byte {
	for _, results := range o.Results {
		for _, result := range results {
			key = binary.AppendVarint(key, result)
		}
	}
	for _, word := range o.Words {
		key = binary.AppendUvarint(key, word)
	}
	return key
}

// record notes the result of t's latest call, if outcomes are wanted.
func (r *run) record(t int, result int64) {
	if r.outcome.Results != nil {
		r.outcome.Results[t][r.threads[t].next-1] = result
	}
}

func (r *run) forgetResults() {
	for _, results := range r.outcome.Results {
		for i := range results {
			results[i] = program.NotMade
		}
	}
}

// readOutcome completes r.outcome once no move is left.
func (r *run) readOutcome() {
	for t := range r.program.Threads {
		if r.threads[t].call != nil {
			r.record(t, program.Stuck)
		}
	}
	for i, v := 0, r.views[0]; i < len(v.regions); i++ {
		switch word := v.state(&v.regions[i])[0]; v.regions[i].object.Kind() {
		case program.KindRecursive:
		case program.KindRaw:
			r.outcome.Words[i] = word&1 | min(word&^1, program.RawWaiters)
		default:
			r.outcome.Words[i] = word
		}
	}
}
