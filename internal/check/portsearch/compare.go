package portsearch

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/pysync/pysync/internal/check/fault"
	"github.com/pysync/pysync/internal/check/program"
	"github.com/pysync/pysync/internal/check/sched"
)

// A port may need fewer preemptions than C to reach an outcome, so C is allowed
// more. That is costly, and happens only for an outcome that it has not yet reached.
const (
	morePreemptions = 2
	deepLimit       = 100_000 // schedules, in each pass beyond the port's own bound
)

// compare gives r a finding if it has none, and the port has reached an outcome that C does not.
func (s *Search) compare(ctx context.Context, r *Result) error {
	if r.Finding != nil || len(r.reached) == 0 || !s.Compares(r.Program) {
		return nil
	}
	missing, own := slices.Clone(r.reached), s.Plan.Preemptions
	for _, o := range missing {
		own = max(own, o.Preemptions) // a replay may have more
	}
	var inC []*sched.Reached
	searched := 0
	for bound := 0; bound <= own+morePreemptions && searched >= bound-1; bound++ {
		whole := true
		// A port may spin as either build of C does. It is never sent a signal.
		for _, spin := range []bool{false, true} {
			if err := ctx.Err(); err != nil || len(missing) == 0 {
				return err
			}
			p, wanted, limit := *r.Program, []program.Outcome{}, uint64(0)
			if p.Spin, p.Interrupts = spin, 0; bound > own {
				limit = deepLimit
			}
			for _, o := range missing {
				wanted = append(wanted, o.Outcome)
			}
			reached, complete := s.Oracle.Outcomes(&p, bound, limit, wanted)
			inC, whole = append(inC, reached...), whole && complete
			missing = slices.DeleteFunc(missing, func(o *sched.Reached) bool {
				return slices.ContainsFunc(reached, func(c *sched.Reached) bool { return c.Equal(o.Outcome) })
			})
		}
		if whole {
			searched = bound
		}
	}
	if len(missing) == 0 {
		return nil
	}
	o := missing[0]
	r.Outcome = o.Outcome
	r.Nearest = slices.MinFunc(inC, func(a, b *sched.Reached) int { return distance(a.Outcome, o.Outcome) - distance(b.Outcome, o.Outcome) }).Outcome
	r.Finding = o.Finding(fault.PortOutcome.With(describe(r.Program, r.Outcome), searched, describe(r.Program, r.Nearest)), 0)
	return nil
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
