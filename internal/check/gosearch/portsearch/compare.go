package portsearch

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/common/sched"
)

// A port may need fewer preemptions than C to reach an outcome, so C is searched with no bound,
// or failing that with one or two more. That happens only for an outcome that it has not yet reached.
const (
	deepLimit  = 100_000 // schedules, in each pass beyond the port's own bound
	stateLimit = 300_000
)

// compare gives r a finding if it has none, and the port has reached an outcome that C does not.
func (s *Search) compare(ctx context.Context, r *Result) error {
	p := r.Program
	if r.Finding != nil || r.Reached == nil || s.Oracle == nil || p.Sides() != program.Both || p.Shows()&s.Unlike != 0 {
		return nil
	}
	own := s.Plan.Preemptions
	for _, o := range r.Reached {
		own = max(own, o.Preemptions) // a replay may have more
	}
	var plans []sched.Plan
	for bound := range own + 1 {
		plans = append(plans, sched.Plan{Bound: bound})
	}
	plans = append(plans, sched.Plan{Order: sched.EveryState, Limit: stateLimit},
		sched.Plan{Bound: own + 1, Limit: deepLimit}, sched.Plan{Bound: own + 2, Limit: deepLimit})
	judged := func(reached []*sched.Reached) []*sched.Reached {
		if s.Plan.PromisesOnly {
			return promised(p, reached)
		}
		return reached
	}
	// A port may spin as either build of C does. It is never sent a signal.
	var inC []*sched.Reached
	searchC := func(plan sched.Plan) (sched.Result, error) {
		build, complete := *p, true
		build.Interrupts = 0
		for _, build.Spin = range []bool{false, true} {
			if len(plan.Wanted) == 0 {
				break
			}
			result := s.Oracle.Search(&build, plan)
			inC = append(inC, judged(result.Reached)...)
			complete = complete && result.Complete
			for _, o := range inC {
				plan.Wanted = slices.DeleteFunc(plan.Wanted, o.Equal)
			}
		}
		return sched.Result{Complete: complete, Reached: inC}, ctx.Err()
	}
	missing, searched, err := sched.Unmatched(judged(r.Reached), plans, searchC)
	if len(missing) == 0 {
		return err
	}
	// A wrong word, which may be waived, must not hide a wrong result.
	bareC := promised(p, inC)
	hasWrongResult := func(o *sched.Reached) bool { return len(sched.Without([]*sched.Reached{o}, bareC)) > 0 }
	o := missing[max(0, slices.IndexFunc(promised(p, missing), hasWrongResult))]
	r.outcome = o.Outcome
	r.nearest = slices.MinFunc(inC, func(a, b *sched.Reached) int {
		return distance(a.Outcome, o.Outcome) - distance(b.Outcome, o.Outcome)
	}).Outcome
	r.Finding = o.Finding(fault.PortOutcome.With(describe(p, r.outcome), searched, describe(p, r.nearest)), 0)
	return nil
}

// promised returns the outcomes without their words, and without what an unpark hears of more waiters.
func promised(p *program.Program, reached []*sched.Reached) (bare []*sched.Reached) {
	for _, o := range reached {
		b := *o
		b.Outcome = o.Clone()
		clear(b.Words)
		for t, calls := range p.Threads {
			for i, c := range calls {
				if c.Op == program.Unpark && b.Results[t][i] > 0 {
					b.Results[t][i] &^= 1
				}
			}
		}
		bare = append(bare, &b)
	}
	return bare
}

// distance says how unlike two outcomes are. A result counts for more than any words,
// and twice if it is not only the lowest bit that differs.
func distance(a, b program.Outcome) (n int) {
	const perResult = 1000
	for t, results := range a.Results {
		for i, result := range results {
			if result != b.Results[t][i] {
				n += perResult
			}
			if result>>1 != b.Results[t][i]>>1 {
				n += perResult
			}
		}
	}
	for i, word := range a.Words {
		if word != b.Words[i] {
			n++
		}
	}
	return n
}

func describe(p *program.Program, o program.Outcome) string {
	threads, words := p.DescribeOutcome(o)
	for t := range threads {
		threads[t] = fmt.Sprintf("T%d: %s", t+1, threads[t])
	}
	return strings.TrimSuffix(strings.Join(append(threads, words), " | "), " | ")
}
