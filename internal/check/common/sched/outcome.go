package sched

import (
	"math"
	"slices"
	"strconv"

	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/program"
)

// Reached is an outcome, with the shortest schedule that ends in it.
type Reached struct {
	program.Outcome
	Schedules uint64 // how many end in it
	Schedule
}

// Finding returns the finding that it is for side to end in o.
func (o *Reached) Finding(f fault.Fault, side program.Sides) *Finding {
	f.Blames = side.Plain()
	return &Finding{Fault: f, Schedule: o.Schedule, Ran: side}
}

// Without returns those of reached that are not among others.
func Without(reached, others []*Reached) []*Reached {
	seen := map[string]bool{}
	for _, o := range others {
		seen[o.Key()] = true
	}
	return slices.DeleteFunc(slices.Clone(reached), func(o *Reached) bool { return seen[o.Key()] })
}

// A Bound is one on preemptions, as a finding words it.
type Bound int

// Unbounded is that of a search of every schedule.
const Unbounded Bound = math.MaxInt

func (b Bound) String() string {
	if b == Unbounded {
		return "any number of"
	}
	return strconv.Itoa(int(b))
}

// Unmatched is the comparison of outcomes. It returns those of reached that another side
// reaches under none of plans, and the highest bound that this has been searched to in full.
//
// One side may need more preemptions than another to get to the same end, so the plans
// should go past the bound that gave reached. Each is run only for what is still missing.
func Unmatched(reached []*Reached, plans []Plan, search func(Plan) (Result, error)) (missing []*Reached, searched Bound,
	err error) {
	for _, plan := range plans {
		if len(reached) == 0 {
			break
		}
		plan.Outcomes = true
		for _, o := range reached {
			plan.Wanted = append(plan.Wanted, o.Outcome)
		}
		result, err := search(plan)
		if err != nil {
			return nil, 0, err
		}
		reached = Without(reached, result.Reached)
		if result.Complete && plan.Order == EveryState {
			return reached, Unbounded, nil
		} else if result.Complete {
			searched = Bound(plan.Bound)
		}
	}
	return reached, searched, nil
}

// MaxOutcomes is how many a search keeps, beside those that are wanted.
const MaxOutcomes = 10_000

// outcomes are those of a search.
type outcomes struct {
	current program.Outcome // empty unless they are kept
	results []int64         // the memory of all its Results
	reached []*Reached
	byKey   map[string]*Reached
	key     []byte
	more    bool // one was left out

	wanted  map[string]bool // by key
	missing int             // how many of those have not been reached
}

func (r *run) keepOutcomes(plan Plan) {
	if !plan.Outcomes {
		return
	}
	all := outcomes{byKey: map[string]*Reached{}, wanted: map[string]bool{}}
	all.current, all.results = r.program.NewOutcome()
	for _, o := range plan.Wanted {
		all.wanted[o.Key()] = true
	}
	all.missing = len(all.wanted)
	r.outcomes = all
}

func (all *outcomes) enough() bool { return len(all.wanted) > 0 && all.missing == 0 }

// full reports whether no new outcome would be kept.
func (all *outcomes) full() bool { return all.more && all.missing == 0 }

// takeOutcome counts the schedule that has just run out of moves.
func (r *run) takeOutcome() {
	all := &r.outcomes
	if all.byKey == nil {
		return
	}
	r.readOutcome()
	all.key = all.current.AppendKey(all.key[:0])
	o := all.byKey[string(all.key)]
	if o == nil {
		if all.wanted[string(all.key)] {
			all.missing--
		} else if len(all.reached) >= MaxOutcomes {
			all.more = true
			return
		}
		o = &Reached{Outcome: all.current.Clone()}
		all.byKey[string(all.key)], all.reached = o, append(all.reached, o)
	}
	o.Schedules++
	steps, preemptions := int(r.progress.Steps), int(r.progress.Preemptions)
	if o.Schedules == 1 || steps < o.Steps || steps == o.Steps && preemptions < o.Preemptions {
		o.Schedule = r.progress.Schedule()
	}
}

// record notes the result of t's latest call, if outcomes are wanted.
func (r *run) record(t int, result int64) {
	if r.outcomes.current.Results != nil {
		r.outcomes.current.Results[t][r.threads[t].next-1] = result
	}
}

// readOutcome completes the current one once no move is left.
func (r *run) readOutcome() {
	for t := range r.program.Threads {
		if r.busy(t) && r.isDaemon(t) {
			r.record(t, program.Abandoned)
		} else if r.busy(t) {
			r.record(t, program.Stuck)
		}
	}
	for i, o := range r.objects {
		word := r.first.state(i).word
		switch o.Kind() {
		case program.KindRecursive:
		case program.KindRaw:
			r.outcomes.current.Words[i] = word&1 | min(word&^1, program.RawWaiters)
		default:
			r.outcomes.current.Words[i] = word
		}
	}
}
