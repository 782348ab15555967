package explore

import (
	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/common/sched"
)

// The budgets of one program. They count work and not time, so that two runs agree.
const (
	stateBudget, fileStateBudget = 150_000, 1_000_000

	// In schedules: for a random program, a program of the catalogue, and a file.
	randomBudget, catalogueRandomBudget, fileRandomBudget = 600, 3_000, 20_000

	// In schedules times the program's calls: for each search of a file within a bound.
	fileBoundBudget = 4_000_000
)

// largeSearches is how many may go past their budget at once, which keeps memory under 4 GB.
const largeSearches = 2

// mostStates returns plan's limit on those sides. The twin needs memory for its turns as well.
func mostStates(plan sched.Plan, sides program.Sides) uint64 {
	if sides&program.Twin != 0 {
		return min(plan.Limit, sched.MaxStates/4)
	}
	return plan.Limit
}

// scheduleBudget returns how many schedules a search within a bound may run, where 0 is any number.
// The catalogue is known to fit, and a user who names a bound gets all of it.
func (t *task) scheduleBudget() uint64 {
	if !t.program.FromFile() || t.Depth == WithinBound {
		return 0
	}
	return uint64(fileBoundBudget / len(t.program.Calls()))
}

// raiseBound leaves in r the search of the highest bound, up to plan's, that fits the budget.
func (t *task) raiseBound(r *passResult, plan sched.Plan) {
	const growth = 5 // one more preemption multiplies the schedules of a large program by at least this
	wanted := plan.Bound
	plan.Limit = t.scheduleBudget()
	for plan.Bound = 0; plan.Bound <= wanted; plan.Bound++ {
		before := *r
		t.extend(r, plan)
		// Each outcome of the twin as it ships has to be kept, to be looked for in C.
		spent := !r.Complete && r.schedules >= plan.Limit || r.More && r.sides == program.Shipped
		if plan.Bound > 0 && (spent || t.err != nil) {
			r.Result, r.bound, r.schedules = before.Result, before.bound, before.schedules
		}
		switch {
		case t.err != nil:
			return
		case spent:
			t.lowered[r.sides.String()] = plan.Bound - 1
			return
		case !r.Complete:
			return // a finding has ended it
		case plan.Bound < wanted && r.schedules*growth > plan.Limit:
			t.lowered[r.sides.String()] = plan.Bound
			return
		}
	}
}

// overflows reports whether not even the schedules with no preemption fit the budget.
func (t *task) overflows() bool { return t.lowered[t.report.Sides] < 0 }
