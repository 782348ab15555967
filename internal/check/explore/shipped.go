package explore

import (
	"context"
	"slices"
	"strings"

	"github.com/pysync/pysync/internal/check/fault"
	"github.com/pysync/pysync/internal/check/program"
	"github.com/pysync/pysync/internal/check/sched"
	"github.com/pysync/pysync/internal/check/worker"
)

// This file is the pass in which the twin runs a program once more, as users get it:
// with its shortcuts and its lines. It must keep the promises, and reach no outcome
// that C cannot.

const (
	// A line makes schedules about three times as long, so the pass has a bound of its own.
	maxShippedPreemptions = 2

	// One delay in a line may stand for several preemptions of C.
	extraPreemptions = 2
	oracleLimit      = 500_000
)

// withExtras are the kinds that have a shortcut or a line.
var withExtras = []program.Kind{program.KindMutex, program.KindRecursive, program.KindRW, program.KindEvent, program.KindOnce}

// checksShipped reports whether the pass runs p. A lawless program has no promise to
// keep, and the mixes would take too long.
func (opts Options) checksShipped(p *program.Program) bool {
	return !opts.WithoutShipped && opts.Base == "" && opts.Passes != OnlyOrders && p.RunsOn(program.Shipped) && !p.Lawless && !p.Mixed &&
		slices.ContainsFunc(p.Objects(), func(o program.Object) bool { return slices.Contains(withExtras, o.Kind()) })
}

// searchShipped runs the pass on p, if that is one of its programs. A program that has
// a finding already would only show it again.
func (s *search) searchShipped(ctx context.Context, l *lane, index int, p *program.Program, found func(*sched.Finding)) error {
	pass := s.programs[index].Shipped
	if pass == nil || s.hasFinding(p) {
		return nil
	}
	job := s.job(worker.Outcomes, p, program.Shipped)
	job.Bound = min(s.Preemptions, maxShippedPreemptions)
	if len(p.Threads) > 2 && slices.ContainsFunc(p.Objects(), func(o program.Object) bool { return o.Kind() == program.KindCond }) {
		job.Bound = min(job.Bound, 1) // they would take half the time, and only lock a mutex as others do
	}
	reply, schedules, err := s.counted(ctx, l, job, found)
	if err == nil {
		err = s.compareWithC(ctx, l, p, reply.Outcomes, job.Bound, found)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	*pass = PassReport{schedules, reply.Complete && err == nil}
	return err
}

// compareWithC reports the shortest of reached that C cannot reach.
func (s *search) compareWithC(ctx context.Context, l *lane, p *program.Program, reached []*sched.Reached, bound int, found func(*sched.Finding)) error {
	if p.Sides()&program.C == 0 {
		return nil
	}
	job := s.job(worker.Outcomes, p, program.C)
	job.Limit = oracleLimit
	for job.Bound = bound; len(reached) > 0 && job.Bound <= bound+extraPreemptions; job.Bound++ {
		job.Wanted = nil
		for _, o := range reached {
			job.Wanted = append(job.Wanted, o.Outcome)
		}
		if err := l.clearBox(); err != nil {
			return err
		}
		reply, err := l.do(ctx, job, func(*sched.Finding) {}) // C's own faults are the other passes' business
		if err != nil {
			return err
		}
		for _, inC := range reply.Outcomes {
			reached = slices.DeleteFunc(reached, func(o *sched.Reached) bool { return o.Equal(inC.Outcome) })
		}
	}
	if len(reached) > 0 {
		o := slices.MinFunc(reached, func(a, b *sched.Reached) int { return a.Steps - b.Steps })
		threads, words := p.DescribeOutcome(o.Outcome)
		found(o.Finding(fault.ShippedOutcome.With(strings.Join(append(threads, words), " | ")), program.Shipped))
	}
	return nil
}

// replayOutcome compares the outcome of one schedule of the pass with C's.
func (s *search) replayOutcome(ctx context.Context, p *program.Program, moves []sched.Move) error {
	job := s.job(worker.OutcomeOf, p, program.Shipped)
	job.Moves = moves
	found := func(f *sched.Finding) { s.add(p, f) }
	reply, err := s.lanes[0].do(ctx, job, found)
	if err != nil {
		return err
	}
	return s.compareWithC(ctx, s.lanes[0], p, reply.Outcomes, maxShippedPreemptions, found)
}

func (s *search) hasFinding(p *program.Program) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, g := range s.groups {
		if g.in[p.Name] {
			return true
		}
	}
	return false
}
