package explore

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/common/sched"
	"github.com/pysync/pysync/internal/check/lockstep/worker"
)

// A pass is one search of a program. Each program goes through a table of them in order.
type pass struct {
	wanted  func() bool         // given the options, and what the passes before it have found
	sides   program.Sides       // 0 for all that run the program together
	plans   func() []sched.Plan // each for when those before it have left schedules uncovered
	compare func(*passResult)   // judges the result, and enters it in the report
}

// passes hold C and the twin to each other. docs/search-model.md says what each shows.
func (t *task) passes() []pass {
	if t.base != nil {
		return t.basePasses()
	}
	return []pass{
		{t.inLockStep, 0, t.bounded, t.enter},
		// C has fewer states by itself, so it gets further, and shows whether both sides would fit.
		{t.deeperInC, program.C, t.deepInC, t.enterDepth},
		{t.deeper, 0, t.deepInLockStep, t.enterDeep},
		// A difference ends a schedule, and so hides whatever would go wrong later.
		{t.differs, program.C, t.aloneInC, t.enterOutcomes},
		{t.differs, program.Twin, t.alone, nil},
		{t.asShipped, program.Shipped, t.boundedAsShipped, t.compareWithC},
		{t.underOrders, program.Ordered, t.faultsOnly, t.enterOrders},
	}
}

// Passes chooses among them, by a bit for each sort that is left out.
type Passes int

// The choices.
const (
	withoutLockStep Passes = 1 << iota
	WithoutShipped
	WithoutOrders

	OnlyOrders  = withoutLockStep | WithoutShipped
	OnlyShipped = withoutLockStep | WithoutOrders
)

// A task is one program on its way through the passes.
type task struct {
	*search
	ctx     context.Context
	lane    *lane
	program *program.Program
	report  *ProgramReport // changed only under search.mu

	findings []*sched.Finding // of all its passes
	results  map[program.Sides]*passResult
	shrunk   bool  // the program is a random one that has been made small
	err      error // of the first search that could not be finished; none is started after it
}

// A passResult is what the passes have made of one program on the same sides.
type passResult struct {
	sched.Result // within the bound
	sides        program.Sides
	bound        int
	findings     []*sched.Finding
	schedules    uint64

	every   sched.Result     // of the search of every state
	sampled uint64           // random schedules
	deep    []*sched.Reached // the outcomes that only those two have reached

	looseClock bool // every was made with one
}

func (t *task) through() error {
	for _, pass := range t.passes() {
		if t.err != nil || !pass.wanted() {
			continue
		}
		sides := cmp.Or(pass.sides, t.sidesOf(t.program))
		r := cmp.Or(t.results[sides], &passResult{sides: sides})
		t.results[sides] = r
		for _, plan := range pass.plans() {
			switch {
			case t.err != nil:
			case plan.Order == sched.Bounded && t.scheduleBudget() > 0:
				t.raiseBound(r, plan)
			case plan.Order == sched.Bounded || !r.settled(plan):
				t.extend(r, plan)
			}
		}
		// Even a pass that is cut short has its count in the report.
		r.Complete = r.Complete && t.err == nil
		if pass.compare != nil {
			pass.compare(r)
		}
	}
	if t.err != nil && t.Depth != WithinBound {
		t.update(func() { t.report.Finished = false })
	}
	return t.err
}

// extend adds a search to r.
func (t *task) extend(r *passResult, plan sched.Plan) {
	// A fault that C shows by itself before any difference is left for both sides to show together.
	cGoesFirst := r.sides == program.C && t.program.Sides() == program.Both && t.base == nil
	heldBack := cGoesFirst && !slices.ContainsFunc(t.findings, isDifference)
	result, schedules := t.run(r.sides, plan, func(f *sched.Finding) {
		if plan.LooseClock {
			return // the next plan looks for it with the usual clock, and claims nothing if it cannot finish
		}
		r.findings, t.findings = append(r.findings, f), append(t.findings, f)
		if !heldBack {
			t.found(f)
		}
	})
	switch {
	case plan.Order == sched.Bounded || t.program.IsRandom() && !t.shrunk:
		r.Result, r.bound, r.schedules = result, plan.Bound, schedules
		return
	case plan.Order == sched.Random:
		r.sampled += schedules
	default:
		r.every, r.looseClock = result, plan.LooseClock
	}
	r.More = r.More || result.More
	r.deep = append(r.deep, sched.Without(result.Reached, slices.Concat(r.Reached, r.deep))...)
}

func (t *task) run(sides program.Sides, plan sched.Plan, found func(*sched.Finding)) (sched.Result, uint64) {
	job := t.job(worker.Search, t.program, sides)
	job.Plan = plan
	if plan.Order == sched.EveryState && plan.Limit > fileStateBudget {
		job.Limit = mostStates(plan, sides)
		t.large <- struct{}{}
		defer func() { <-t.large }()
	}
	reply, err := t.lane.do(t.ctx, job, found)
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, probe := range reply.Probes {
		t.base.ran[probe] = true
	}
	schedules := t.lane.peek().Schedules
	t.schedules += schedules
	t.err = cmp.Or(t.err, err, t.lane.clearProgress()) // so that they do not count twice
	return reply.Result, schedules
}

// unmatched returns those of reached that side does not reach, as sched.Unmatched does.
// Faults that it meets on the way are the other passes' business.
func (t *task) unmatched(reached []*sched.Reached, side program.Sides, plans ...sched.Plan) (shortest *sched.Reached,
	searched sched.Bound) {
	plans = slices.Insert(plans, 1, t.everyState(true)...)
	missing, searched, _ := sched.Unmatched(reached, plans, func(plan sched.Plan) (sched.Result, error) {
		result, _ := t.run(side, plan, func(*sched.Finding) {})
		return result, t.err
	})
	if len(missing) > 0 {
		shortest = slices.MinFunc(missing, func(a, b *sched.Reached) int { return a.Steps - b.Steps })
	}
	return shortest, searched
}

func (opts Options) inLockStep() bool { return opts.Passes&withoutLockStep == 0 }

func isDifference(f *sched.Finding) bool { return f.Class() == fault.Difference }

func (t *task) differs() bool { return !t.First && slices.ContainsFunc(t.findings, isDifference) }

func (t *task) faultsOnly() []sched.Plan { return []sched.Plan{{Bound: t.Preemptions}} }

// Only a file's outcomes are listed.
func (t *task) bounded() []sched.Plan { return t.first(0, t.program.FromFile()) }

// One side runs by itself to show what harm a difference does, not to prove anything.
func (t *task) alone() []sched.Plan { return append(t.first(50_000, false), t.deep(false)...) }

func (t *task) aloneInC() []sched.Plan {
	if t.program.FromFile() {
		return append(t.bounded(), t.deep(true)...) // the outcomes to list are C's, all of them
	}
	return t.alone()
}

func (t *task) enter(r *passResult) {
	t.update(func() { t.report.Schedules, t.report.Finished = r.schedules, r.Complete || r.every.Complete })
	t.enterDepth(r)
	t.enterOutcomes(r)
}

// checksOrders reports whether the C runs p under its memory orders. One thread has nothing
// to order, a program without promises races on purpose, and the mixes would take too long.
func (opts Options) checksOrders(p *program.Program) bool {
	return opts.Passes&WithoutOrders == 0 && p.Sides()&program.C != 0 && len(p.Threads) > 1 && !p.NoPromises && !p.Mixed
}

// If the C has broken a promise already, its memory orders would only show that again.
func (t *task) underOrders() bool {
	faultOfC := func(f *sched.Finding) bool { return !isDifference(f) && f.Blames&program.C != 0 }
	return t.report.Orders != nil && !t.overflows() && !slices.ContainsFunc(t.findings, faultOfC)
}

// With OnlyOrders, and in a replay, that pass is all there is.
func (t *task) enterOrders(r *passResult) {
	t.update(func() {
		*t.report.Orders = PassReport{r.schedules, r.Complete}
		if t.report.Sides == program.Ordered.String() {
			t.report.PassReport = *t.report.Orders
		}
	})
}

func uses(p *program.Program, kinds ...program.Kind) bool {
	return slices.ContainsFunc(p.Objects(), func(o program.Object) bool { return slices.Contains(kinds, o.Kind()) })
}

// checksShipped reports whether the twin runs p as users get it: with its shortcuts and its
// lines. A program without promises has none to keep, and the mixes would take too long.
func (opts Options) checksShipped(p *program.Program) bool {
	return opts.Passes&WithoutShipped == 0 && opts.Base == "" && p.RunsOn(program.Shipped) &&
		!p.NoPromises && !p.Mixed &&
		uses(p, program.KindMutex, program.KindRecursive, program.KindRW, program.KindEvent, program.KindOnce)
}

func (t *task) asShipped() bool {
	return t.report.Shipped != nil && !t.overflows() && len(t.findings) == 0
}

// A line makes schedules about three times as long, so that pass has a bound of its own.
const maxShippedPreemptions = 2

func (t *task) boundedAsShipped() []sched.Plan {
	bound := min(t.Preemptions, maxShippedPreemptions)
	if len(t.program.Threads) > 2 && uses(t.program, program.KindCond) {
		bound = min(bound, 1) // they would take half the time, and only lock a mutex as others do
	}
	return []sched.Plan{{Bound: bound, Outcomes: true}}
}

// compareWithC reports the shortest outcome of the shipped twin that C cannot reach.
func (t *task) compareWithC(r *passResult) {
	var o *sched.Reached
	var searched sched.Bound
	if t.program.Sides()&program.C != 0 {
		// One delay in a line may stand for several preemptions of C.
		more := func(n int) sched.Plan {
			return sched.Plan{Bound: r.bound + n, Limit: cmp.Or(t.scheduleBudget(), 500_000)}
		}
		o, searched = t.unmatched(r.Reached, program.C, more(0), more(1), more(2))
	}
	// A file may be too large for C to be searched that far, and then nothing is known of o.
	unknown := o != nil && t.program.FromFile() && searched < sched.Bound(r.bound+2)
	if o != nil && !unknown {
		threads, words := t.program.DescribeOutcome(o.Outcome)
		t.found(o.Finding(fault.ShippedOutcome.With(strings.Join(append(threads, words), " | ")), program.Shipped))
	}
	finished := r.Complete && !r.More && !unknown && t.err == nil
	t.update(func() { *t.report.Shipped = PassReport{r.schedules, finished} })
}
