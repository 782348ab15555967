package sched

import (
	"slices"
	"sync/atomic"

	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/program"
)

// SharedProgress records where a search is. It has no pointers, so that it can lie in
// memory that outlives a crash.
type SharedProgress struct {
	Schedules uint64 // finished so far; accessed atomically
	Beats     uint64 // likewise, of other work
	Counts
	Running program.Sides // the side that ran last
	Moves   [MaxMoves]Move
}

// Counts measure the schedule in progress.
type Counts struct{ Length, Steps, Preemptions uint32 }

// Schedule returns a copy of the one in progress.
func (at *SharedProgress) Schedule() Schedule {
	return Schedule{slices.Clone(at.Moves[:min(at.Length, MaxMoves)]), int(at.Steps), int(at.Preemptions)}
}

// A Plan says which schedules a search runs, and what it keeps of them.
type Plan struct {
	Order Order
	Bound int    // for Bounded: on preemptions, and on an Ordered side also on stale loads
	Limit uint64 // of schedules, where 0 is none; for EveryState, of states
	Seed  uint64 // for Random

	// LooseClock makes each reading of the clock independent of those before it: it is before, at or
	// past each deadline that it could be compared with. So no state differs from another only
	// by the time. It allows answers that time does not, so a finding only ends the search.
	LooseClock bool

	// Outcomes asks for them. If Wanted is not nil, the search stops once it has all of those.
	Outcomes bool
	Wanted   []program.Outcome

	// Sought, if not empty, is the key of a finding at which the search stops.
	Sought string
}

// An Order is a way to choose schedules.
type Order uint8

// The orders.
const (
	Bounded    Order = iota // each schedule of up to so many preemptions
	EveryState              // every schedule, on Stateful sides
	Random                  // some schedules, of any depth
)

// A Result is what a search returns beside its findings.
type Result struct {
	Complete bool   // it ran all that the Plan asks for
	States   uint64 // how many it told apart
	Opaque   bool   // a side's state could not be known

	// Reached has the distinct outcomes, in the order in which they were first reached. A
	// deadlock is both an outcome and a finding. Any other finding leaves no outcome.
	Reached []*Reached
	More    bool // there are more than MaxOutcomes
}

func (r *run) result(complete bool) Result {
	return Result{Complete: complete, Reached: r.outcomes.reached, More: r.outcomes.more}
}

// MaxFindings is how many of different keys end a search.
const MaxFindings = 100

// Search runs p on sides, which has C first if it has two. A finding ends its schedule,
// and is passed to found if it is the shortest yet of its key. Search gives up at a
// livelock, whose variations are endless.
func Search(p *program.Program, sides []Side, progress *SharedProgress, plan Plan, found func(*Finding)) Result {
	r := newRun(p, sides, progress)
	r.sought, r.looseClock = plan.Sought, plan.LooseClock
	r.keepOutcomes(plan)
	switch plan.Order {
	case EveryState:
		return r.searchEveryState(plan, found)
	case Random:
		r.play(newRandomOrder(plan), found)
		return r.result(true)
	}
	o := &depthFirst{Plan: plan}
	r.play(o, found)
	return r.result(o.complete)
}

// over reports whether the latest schedule has made any more of them pointless.
func (r *run) over() bool {
	ends := r.finding != nil && (r.isControlled() || r.looseClock || r.finding.Kind == fault.Livelock)
	return ends || r.outcomes.enough() || r.shortest[r.sought] != nil || len(r.shortest) >= MaxFindings
}

// An order decides which schedules are run, move by move.
type order interface {
	// begin brings r to the start of the next schedule, and reports whether there is one.
	begin(r *run) bool
	// next calls r.moves and returns one of them, or false to end the schedule there.
	next(r *run) (Move, bool)
}

// play is the scheduler's one loop: it runs the schedules that o chooses.
func (r *run) play(o order, found func(*Finding)) {
	defer r.abandon()
	for o.begin(r) {
		for r.finding == nil {
			if m, ok := o.next(r); ok {
				r.apply(m)
				continue
			}
			if r.finding == nil && len(r.possible) == 0 {
				r.finish()
			}
			break
		}
		atomic.AddUint64(&r.progress.Schedules, 1)
		f := r.finding
		if f != nil {
			key := f.Key()
			if r.shortest[key] == nil || f.Shorter(r.shortest[key]) {
				r.shortest[key] = f
				found(f)
			}
		}
	}
}

// depthFirst is the order that runs each schedule within a bound once. Each starts
// afresh, and repeats the one before it up to its last branch point with a branch left.
type depthFirst struct {
	Plan
	path            []branchPoint
	depth           int
	begun, complete bool

	// The search of a Controlled side goes on where the same moves have led
	// to another state than before. diverged is the schedule in which they first did.
	diverged uint64
}

type branchPoint struct {
	taken, branches int
	after           uint32 // so many moves
}

// A search that cannot repeat its own schedules might go round for ever.
const divergedLimit = 20_000

func (o *depthFirst) begin(r *run) bool {
	if o.begun {
		for len(o.path) > 0 && o.path[len(o.path)-1].taken+1 == o.path[len(o.path)-1].branches {
			o.path = o.path[:len(o.path)-1]
		}
		done := r.progress.Schedules
		lost := o.diverged > 0 && done > o.diverged+divergedLimit
		o.complete = len(o.path) == 0
		if o.complete || lost || done == o.Limit || r.over() {
			return false
		}
		o.path[len(o.path)-1].taken++
	}
	o.begun, o.depth = true, 0
	r.weak.limit(o.Bound)
	r.start()
	return true
}

func (o *depthFirst) next(r *run) (Move, bool) {
	moves := r.moves(int(r.progress.Preemptions) < o.Bound)
	if len(moves) == 1 {
		return moves[0], true
	}
	here := branchPoint{0, len(moves), r.progress.Length}
	if o.depth < len(o.path) {
		was := o.path[o.depth]
		switch {
		case r.isControlled() && (was.branches != here.branches || was.after != here.after):
			o.path = o.path[:o.depth]
			if o.diverged == 0 {
				o.diverged = r.progress.Schedules + 1
			}
		case was.branches != here.branches && len(moves) > 0:
			r.fail(r.last, fault.Unrepeatable.With())
			o.path, moves = o.path[:o.depth], nil
		}
	}
	if len(moves) == 0 {
		return Move{}, false
	}
	o.depth++
	if o.depth > len(o.path) {
		o.path = append(o.path, here)
	}
	return moves[o.path[o.depth-1].taken], true
}
