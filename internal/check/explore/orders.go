package explore

import (
	"cmp"
	"context"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/pysync/pysync/internal/check/cbuild"
	"github.com/pysync/pysync/internal/check/fault"
	"github.com/pysync/pysync/internal/check/program"
	"github.com/pysync/pysync/internal/check/sched"
	"github.com/pysync/pysync/internal/check/worker"
)

// This file is the pass over memory orders, in which the C runs a program once more
// by itself. docs/search-model.md says what that shows.

// Passes chooses between that pass and the rest of a search.
type Passes int

// The choices.
const (
	AllPasses Passes = iota
	WithoutOrders
	OnlyOrders
	OnlyShipped // the pass of shipped.go
)

// A PassReport says how far the pass got with one program. It is left unfinished
// if the C has already failed that program under sequential consistency.
type PassReport struct {
	Schedules uint64 `json:"schedules"`
	Finished  bool   `json:"finished"`
}

// BuildOrdered is Build for the pass.
func BuildOrdered(ctx context.Context, source string, spin bool, flags []string) (cbuild.Library, error) {
	// Optimizing would add and drop accesses, and their lines come from -g.
	flags = slices.Concat(flags, []string{"-O0", "-g"}, cbuild.AccessHookFlags(ctx))
	return buildUnit(ctx, "explore/orders.c", source, spin, flags)
}

// catalogue returns a new list of the programs for the chosen passes.
func (opts Options) catalogue() []*program.Program {
	switch opts.Passes {
	case WithoutOrders:
		return slices.Clone(program.All())
	case OnlyShipped:
		return slices.DeleteFunc(slices.Clone(program.All()), func(p *program.Program) bool { return !opts.checksShipped(p) })
	}
	return slices.Concat(program.ForOrders(), program.All())
}

// checksOrders reports whether the pass runs p. One thread has nothing to order, a
// lawless program races on purpose, and the mixes would take too long.
func (opts Options) checksOrders(p *program.Program) bool {
	return opts.Passes != WithoutOrders && opts.Passes != OnlyShipped && p.Sides()&program.C != 0 && len(p.Threads) > 1 && !p.Lawless && !p.Mixed
}

// prepareOrders builds what the pass needs for programs, or for a replay, and gives
// each that it will run a place in the report.
func (s *search) prepareOrders(ctx context.Context, programs []*program.Program, replay *schedule, report *Report) error {
	var needed [2]bool
	var built [2]cbuild.Library
	for i, p := range programs {
		if replay == nil && s.checksOrders(p) || replay != nil && replay.sides.IsOrdered() {
			s.programs[i].Orders = new(PassReport)
			needed[slices.Index(spins, p.Spin)] = true
		}
		if s.Passes == OnlyOrders {
			s.programs[i].Sides = program.Ordered.String()
		}
	}
	var builds errgroup.Group
	for i, spin := range spins {
		if needed[i] {
			builds.Go(func() (err error) {
				built[i], err = BuildOrdered(ctx, s.Source, spin, s.CFlags)
				return err
			})
		}
	}
	err := builds.Wait()
	s.ordered = map[bool]string{spins[0]: built[0].Path, spins[1]: built[1].Path}
	report.Release = cmp.Or(report.Release, built[0].Release, built[1].Release)
	return err
}

var spins = []bool{false, true}

// searchOrders runs the pass on p, if that is one of its programs.
func (s *search) searchOrders(ctx context.Context, l *lane, index int, p *program.Program, found func(*sched.Finding)) error {
	pass := s.programs[index].Orders
	if pass == nil || s.failsInC(p) {
		return nil
	}
	reply, schedules, err := s.counted(ctx, l, s.job(worker.Search, p, program.Ordered), found)
	s.update(index, func(r *ProgramReport) { r.setOrders(PassReport{schedules, reply.Complete}) })
	return err
}

// setOrders records the pass, which for some programs is all that there is.
func (r *ProgramReport) setOrders(pass PassReport) {
	if *r.Orders = pass; r.Sides == program.Ordered.String() {
		r.Schedules, r.Finished = pass.Schedules, pass.Finished
	}
}

// failsInC reports whether the C has broken a promise in p. The pass would then
// only find the same fault again, and whatever follows from it.
func (s *search) failsInC(p *program.Program) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, g := range s.groups {
		if f := g.shortest; g.in[p.Name] && f.Class() != fault.Difference && f.Blames&program.C != 0 && f.Ran != program.Ordered {
			return true
		}
	}
	return false
}

// countPass adds pass, which is nil for a program that did not have it, to count.
func countPass(report *Report, count *Count, pass *PassReport) {
	if pass == nil {
		return
	}
	if count.add(pass.Schedules, pass.Finished); !pass.Finished {
		report.Result = CutShort
	}
}
