package explore

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/common/sched"
)

// A Depth says how far past its bound on preemptions a search goes.
type Depth string

// The depths.
const (
	WithinBound Depth = ""
	Budgeted    Depth = "budgeted"   // every schedule where that fits a budget, and then random ones
	Exhaustive  Depth = "exhaustive" // every schedule that memory allows, and then random ones
)

// first returns the plan that a program starts with. A random one is too large for a bound.
func (t *task) first(limit uint64, outcomes bool) []sched.Plan {
	if t.shrunk {
		return nil
	} else if t.program.IsRandom() {
		return []sched.Plan{t.randomly(false)}
	}
	return []sched.Plan{{Bound: t.Preemptions, Limit: limit, Outcomes: outcomes}}
}

// deep returns the plans that go on from there.
func (t *task) deep(outcomes bool) []sched.Plan {
	if t.Depth == WithinBound || t.program.IsRandom() && !t.shrunk {
		return nil
	}
	plans := t.everyState(outcomes)
	for i := range plans {
		plans[i].Outcomes = outcomes
	}
	return append(plans, t.randomly(outcomes))
}

func (t *task) randomly(outcomes bool) sched.Plan {
	plan := sched.Plan{Order: sched.Random, Limit: catalogueRandomBudget, Seed: t.Seed, Outcomes: outcomes}
	if t.program.IsRandom() {
		plan.Limit = randomBudget
	} else if t.program.FromFile() {
		plan.Limit = fileRandomBudget
	}
	return plan
}

// deeper reports whether the sides go on together past the bound.
func (t *task) deeper() bool {
	return t.inLockStep() && t.deep(false) != nil &&
		(t.shrunk || t.overflows() || t.results[t.sidesOf(t.program)].Complete)
}

func (t *task) deeperInC() bool {
	return t.deeper() && t.program.Sides() == program.Both && len(t.findings) == 0
}

// deepInLockStep leaves out a search that is bound to run out of its budget.
func (t *task) deepInLockStep() []sched.Plan {
	return slices.DeleteFunc(t.deep(t.program.FromFile()), func(plan sched.Plan) bool {
		inC := t.results[program.C]
		if plan.Order != sched.EveryState || inC == nil || len(inC.findings) > 0 {
			return false
		}
		return inC.every.Opaque || inC.every.States > mostStates(plan, program.Both)/3*2
	})
}

func (t *task) deepInC() []sched.Plan { return t.everyState(t.program.FromFile()) }

// everyState returns the plans that try to cover every schedule. A loose clock may add to the outcomes.
func (t *task) everyState(outcomes bool) []sched.Plan {
	if t.Depth == WithinBound {
		return nil
	}
	plan := sched.Plan{Order: sched.EveryState, Limit: stateBudget}
	if t.program.FromFile() {
		plan.Limit = fileStateBudget
	}
	plans := []sched.Plan{plan}
	if t.Depth != Exhaustive || t.shrunk {
		return plans
	}
	plan.Limit = sched.MaxStates
	if !outcomes && uses(t.program, program.KindMutex, program.KindRecursive) { // nothing else reads the clock
		loose := plan
		loose.LooseClock = true
		plans = append(plans, loose)
	}
	return append(plans, plan)
}

// settled reports whether a pass has no need of plan. A finding is enough, unless the outcomes
// or the other faults are wanted too, and the search can get past it.
func (r *passResult) settled(plan sched.Plan) bool {
	stops := func(f *sched.Finding) bool {
		return !plan.Outcomes || f.Class() != fault.Broken || f.Kind == fault.Livelock
	}
	hopeless := r.every.Opaque || r.every.States > mostStates(plan, r.sides)
	// random schedules have the usual clock
	covered := r.every.Complete && (!r.looseClock || plan.Order != sched.Random)
	return covered || hopeless && plan.Order == sched.EveryState || slices.ContainsFunc(r.findings, stops)
}

// enterDeep also reports the faults of C by itself that the sides did not show together.
func (t *task) enterDeep(r *passResult) {
	for _, f := range cmp.Or(t.results[program.C], r).findings {
		if !r.has(f) {
			t.found(f)
		}
	}
	t.enter(r)
}

// enterDepth puts in the report what a pass has covered past its bound.
func (t *task) enterDepth(r *passResult) {
	t.update(func() {
		t.report.States, t.report.RandomSchedules = max(t.report.States, r.every.States), r.sampled
		if r.every.Complete && !slices.ContainsFunc(r.findings, isDifference) {
			t.report.EverySchedule, t.report.LooseClock = r.sides.String(), r.looseClock
		}
	})
}

// Covered returns how many programs had every schedule covered on all their sides, and how many there are.
func (r *Report) Covered() (covered, programs int) {
	for _, c := range []Count{r.LockStep, r.TwinOnly, r.COnly, r.Port} {
		covered, programs = covered+c.EverySchedule, programs+c.Programs
	}
	return covered, programs
}

// shrinkAll makes the random programs of the first few findings as small as it can, and then
// searches each small one for the shortest schedule, and for the harm that a difference does.
func (s *search) shrinkAll(ctx context.Context) error {
	const most = 4
	small := map[*program.Program]bool{}
	for _, g := range slices.SortedFunc(maps.Values(s.groups), compareGroups) {
		key, sides := g.shortest.Key(), g.shortest.Ran
		if g.program.Random == nil || small[g.program] || len(small) == most {
			continue
		}
		t := s.task(ctx, s.lanes[0], new(ProgramReport), g.program)
		g.program.Random.Shrink(func(p *program.Program) (fails bool) {
			t.program = p
			// A small program has few states, and a fault may hide well among them.
			plans := []sched.Plan{{Order: sched.Random, Limit: 2 * randomBudget, Seed: s.Seed, Sought: key}}
			if len(p.Calls()) <= 16 {
				plans = append(plans, sched.Plan{Order: sched.EveryState, Limit: stateBudget / 6, Sought: key})
			}
			for i := 0; i < len(plans) && !fails && t.err == nil; i++ {
				t.run(sides, plans[i], func(f *sched.Finding) {
					if f.Key() == key {
						fails, g.program, g.shortest = true, p, f
					}
				})
			}
			return fails
		})
		small[g.program], t.program, t.shrunk = true, g.program, true
		if err := t.through(); err != nil {
			return err
		}
	}
	return nil
}
