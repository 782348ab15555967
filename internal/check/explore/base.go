package explore

import (
	"bytes"
	"context"
	"fmt"
	"maps"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/pysync/pysync/internal/check/cbuild"
	"github.com/pysync/pysync/internal/check/fault"
	"github.com/pysync/pysync/internal/check/program"
	"github.com/pysync/pysync/internal/check/sched"
	"github.com/pysync/pysync/internal/check/tree"
	"github.com/pysync/pysync/internal/check/worker"
)

// This file compares two trees of C: Options.Source, the new one, and Options.Base.
// They run in lock-step first. Where that stops at anything, each runs the program
// by itself, and their faults and outcomes are compared.

// A Base is the part of a Report that only a comparison of two trees has.
type Base struct {
	Release string `json:"release"`
	Source  string `json:"source"`
	Follows string `json:"follows"` // the version that it behaves as

	// Alone counts the programs that each tree then ran by itself.
	Alone Count `json:"alone"`
	// Shared has the faults of both trees, which are no difference between them.
	Shared []*Finding `json:"shared"`
}

// baseTree is what a search keeps for a comparison.
type baseTree struct {
	libraries, ordered map[bool]string
	sameText           bool

	// These are under search.mu.
	alone   Count
	shared  map[string]*group
	changed map[string]bool // the programs in which faults or outcomes differ
	doubts  []doubt
}

// prepareBase builds the base as the source has been built.
func (s *search) prepareBase(ctx context.Context, report *Report) error {
	source, err := tree.Read(s.Source)
	if err != nil {
		return err
	}
	base, err := tree.Read(s.Base)
	if err != nil {
		return err
	}
	s.base = &baseTree{sameText: maps.EqualFunc(source.Files, base.Files, bytes.Equal), shared: map[string]*group{}, changed: map[string]bool{}}
	report.Base, report.Follows = &Base{Source: s.Base, Follows: base.Traits.String(), Shared: []*Finding{}}, ""

	// A process loads a path only once, so the flag gives even the same text a build of its own.
	opts := Options{Source: s.Base, CFlags: append(slices.Clone(s.CFlags), "-DPYSYNC_BASE")}
	var builds errgroup.Group
	builds.Go(func() (err error) {
		s.base.libraries, report.Base.Release, err = buildBoth(ctx, opts)
		return err
	})
	var ordered [2]cbuild.Library
	for i, spin := range spins {
		if s.ordered[spin] != "" {
			builds.Go(func() (err error) {
				ordered[i], err = BuildOrdered(ctx, s.Base, spin, opts.CFlags)
				return err
			})
		}
	}
	if err := builds.Wait(); err != nil {
		return fmt.Errorf("the base, %s: %w", s.Base, err)
	}
	s.base.ordered = map[bool]string{spins[0]: ordered[0].Path, spins[1]: ordered[1].Path}
	return nil
}

// A solo is what one tree does by itself in one program.
type solo struct {
	side      program.Sides
	faults    []*sched.Finding
	outcomes  []*sched.Reached
	schedules uint64
	complete  bool
}

func (s *search) solo(ctx context.Context, l *lane, task worker.Task, p *program.Program, side program.Sides) (solo, error) {
	run := solo{side: side}
	reply, schedules, err := s.counted(ctx, l, s.job(task, p, side), func(f *sched.Finding) { run.faults = append(run.faults, f) })
	run.outcomes, run.schedules, run.complete = reply.Outcomes, schedules, reply.Complete
	return run, err
}

// compareOne is searchOne for two trees.
func (s *search) compareOne(ctx context.Context, l *lane, index int, p *program.Program) (err error) {
	faulty := false
	if p.Sides() != program.Ordered {
		if faulty, err = s.compareSteps(ctx, l, index, p); err != nil {
			return err
		}
	}
	if faulty { // the pass over memory orders would only find the same again
		s.update(index, func(r *ProgramReport) { r.Orders = nil })
	}
	if s.programs[index].Orders == nil {
		return nil
	}
	inNew, err := s.solo(ctx, l, worker.Search, p, program.Ordered)
	inBase := solo{faults: inNew.faults, complete: true}
	if err == nil && !s.base.sameText {
		inBase, err = s.solo(ctx, l, worker.Search, p, program.BaseOrdered)
	}
	if err != nil {
		return err
	}
	s.compareFaults(p, inNew.faults, inBase.faults)
	s.update(index, func(r *ProgramReport) {
		r.setOrders(PassReport{inNew.schedules + inBase.schedules, inNew.complete && inBase.complete})
	})
	return nil
}

// compareSteps compares the trees under sequential consistency, and reports
// whether either breaks a promise.
func (s *search) compareSteps(ctx context.Context, l *lane, index int, p *program.Program) (faulty bool, err error) {
	var first *sched.Finding // the shortest difference
	stopped := false
	reply, schedules, err := s.counted(ctx, l, s.job(taskFor(p), p, program.Trees), func(f *sched.Finding) {
		// In lock-step a fault may be blamed on one tree only because that runs first.
		if stopped = true; f.Class() == fault.Difference {
			if s.add(p, f); first == nil || f.Shorter(first) {
				first = f
			}
		}
	})
	s.update(index, func(r *ProgramReport) { r.Schedules, r.Finished = schedules, reply.Complete && !stopped })
	if err != nil || !stopped {
		s.keepOutcomes(p, program.Trees, reply.Outcomes)
		return false, err
	}

	inNew, err := s.solo(ctx, l, worker.Outcomes, p, program.C)
	if err != nil {
		return false, err
	}
	s.keepOutcomes(p, program.C, inNew.outcomes)
	inBase, err := s.solo(ctx, l, worker.Outcomes, p, program.Base)
	if err != nil {
		return false, err
	}
	complete := inNew.complete && inBase.complete
	var doubts []doubt
	// Outcomes that differ beside a fault of one tree only would say nothing new.
	if sameFaults := s.compareFaults(p, inNew.faults, inBase.faults); sameFaults && complete && first != nil {
		doubts = slices.Concat(doubtsOf(index, p, first.Site, inNew, inBase), doubtsOf(index, p, first.Site, inBase, inNew))
	}
	s.update(index, func(r *ProgramReport) {
		r.Finished, s.base.doubts = complete, append(s.base.doubts, doubts...)
		s.base.alone.add(inNew.schedules+inBase.schedules, complete)
	})
	return len(inNew.faults)+len(inBase.faults) > 0, nil
}

// compareFaults makes a finding of each fault that only one tree has in p, and
// reports whether there was none. Faults go by their kind, since lines move.
func (s *search) compareFaults(p *program.Program, inNew, inBase []*sched.Finding) (same bool) {
	has := func(faults []*sched.Finding, f *sched.Finding) bool {
		return slices.ContainsFunc(faults, func(g *sched.Finding) bool { return g.Same(f.Fault) })
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	same = true
	for i, f := range slices.Concat(inNew, inBase) {
		switch {
		case !has(inNew, f) || !has(inBase, f):
			addTo(s.groups, p, f)
			same, s.base.changed[p.Name] = false, true
		case i < len(inNew):
			addTo(s.base.shared, p, f)
		}
	}
	return same
}

// concludeBase completes a report whose findings are in place.
func (s *search) concludeBase(ctx context.Context, report *Report, finished bool) {
	report.Base.Alone = s.base.alone
	for _, f := range s.findings(ctx, s.base.shared) {
		f.Blames = program.Trees.String()
		report.Base.Shared = append(report.Base.Shared, f)
	}
	if s.Replay != "" {
		return // one schedule cannot show that a difference does no harm
	}
	cleared := map[string]bool{}
	for _, p := range s.programs {
		cleared[p.Name] = p.Finished && !s.base.changed[p.Name]
	}
	harm := false
	for _, f := range report.Findings {
		harm = harm || f.Class != fault.Difference
		f.StepsOnly = f.Class == fault.Difference && !slices.ContainsFunc(f.Programs, func(name string) bool { return !cleared[name] })
	}
	switch {
	case harm || len(report.Findings) == 0:
	case finished:
		report.Result = Equivalent
	default:
		report.Result = CutShort
	}
}
