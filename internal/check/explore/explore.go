// Package explore runs CPython's C and the twin in lock-step over every schedule
// of a catalogue of small programs. docs/search-model.md says what that shows.
//
// Package program has the programs and package sched the scheduler, which drives
// packages cside and twinside inside a worker process. This package shares the
// programs out among workers and collects what they find.
package explore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/pysync/pysync/internal/check/fault"
	"github.com/pysync/pysync/internal/check/program"
	"github.com/pysync/pysync/internal/check/sched"
	"github.com/pysync/pysync/internal/check/worker"
	"github.com/pysync/pysync/internal/core/version"
)

// MaxPreemptions is the highest bound. Each step up costs about ten times as much.
const MaxPreemptions = 10

// Options say what to search.
type Options struct {
	Source      string         // a CPython source tree, or a folder that fetch filled
	CFlags      []string       // for the C compiler
	Worker      []string       // a command that calls worker.Serve
	Workers     int            // 0 for one a core
	Preemptions int            // the bound
	Only        *regexp.Regexp // chooses programs by name; nil for all
	Replay      string         // the id of the one schedule to run
	First       bool           // stop at the first finding, and do not trace it
	Passes      Passes

	// WithoutShipped leaves out the pass over the twin as it ships.
	WithoutShipped bool

	// Base, if not empty, is a second source folder, which takes the twin's place.
	Base string

	// Program, if not nil, is searched instead of the catalogue. File names it.
	Program *program.Program
	File    string

	// Follows, if not nil, is the twin's version. Otherwise it follows Source.
	Follows *version.Traits

	// Filter, if not nil, must also accept a program.
	Filter func(*program.Program) bool

	// Progress, if not nil, is called a few times a second.
	Progress func(Progress)
}

// aloneLimit bounds the search of one side by itself that follows a difference.
// Its purpose is to show what harm the difference does, not to prove anything.
const aloneLimit = 50_000

type search struct {
	Options
	libraries map[bool]string // by spin setting
	ordered   map[bool]string // likewise, for the pass over memory orders
	base      *baseTree       // nil without Options.Base
	lanes     []*lane

	mu        sync.Mutex
	programs  []ProgramReport
	active    map[*lane]bool // those whose box counts towards the total
	schedules uint64         // of the jobs that have ended
	groups    map[string]*group
	outcomes  []Outcome
}

// Run searches until it is finished or ctx is done. An error means that it could
// not run; an end before the finish is a Report that says CutShort.
func Run(ctx context.Context, opts Options) (*Report, error) {
	began := time.Now()
	programs, replay, err := choose(opts)
	if err != nil {
		return nil, err
	}
	s := &search{Options: opts, active: map[*lane]bool{}, groups: map[string]*group{}}
	report := &Report{Format: Format, Source: opts.Source, File: opts.File, Preemptions: opts.Preemptions, Findings: []*Finding{}}
	if opts.Only != nil {
		report.Only = opts.Only.String()
	}
	if programs, err = s.fitToSource(programs, report); err != nil {
		return nil, err
	}
	// Compiling takes a moment, and even a report that is cut short names the release.
	if opts.Passes != OnlyOrders {
		if s.libraries, report.Release, err = buildBoth(context.WithoutCancel(ctx), opts); err != nil {
			return nil, err
		}
	}
	if s.Workers == 0 {
		s.Workers = runtime.GOMAXPROCS(0)
	}
	for range min(s.Workers, len(programs)) {
		l, err := newLane(s.Worker)
		if err != nil {
			return nil, err
		}
		defer l.close()
		s.lanes = append(s.lanes, l)
	}
	for _, p := range programs {
		s.programs = append(s.programs, ProgramReport{Name: p.Name, Sides: opts.sidesOf(p).String()})
		if replay == nil && s.checksShipped(p) {
			s.programs[len(s.programs)-1].Shipped = new(PassReport)
		}
	}
	if err := s.prepareOrders(context.WithoutCancel(ctx), programs, replay, report); err != nil {
		return nil, err
	}
	if opts.Base != "" {
		if err := s.prepareBase(context.WithoutCancel(ctx), report); err != nil {
			return nil, err
		}
	}

	if replay != nil {
		err = s.replay(ctx, *replay, report)
	} else {
		err = s.searchAll(ctx, programs)
	}
	if err != nil && ctx.Err() == nil {
		return nil, err
	}
	// What was found is worth tracing even if the search was cut short.
	s.conclude(context.WithoutCancel(ctx), report)
	report.Seconds = time.Since(began).Seconds()
	return report, nil
}

// Check returns the error that Run would for a bad bound, pattern or replay id.
func (opts Options) Check() error {
	_, _, err := choose(opts)
	return err
}

// choose checks opts, and returns the programs to run.
func choose(opts Options) ([]*program.Program, *schedule, error) {
	if opts.Preemptions < 0 || opts.Preemptions > MaxPreemptions {
		return nil, nil, fmt.Errorf("the bound on preemptions must be from 0 to %d", MaxPreemptions)
	}
	if opts.Replay != "" {
		s, err := opts.parseID()
		return []*program.Program{s.program}, &s, err
	}
	if p := opts.Program; p != nil {
		if opts.sidesOf(p) == 0 {
			return nil, nil, fmt.Errorf("only the twin can run %s, and a comparison with a base runs only C", opts.File)
		}
		return []*program.Program{p}, nil, nil
	}
	programs := slices.DeleteFunc(opts.catalogue(), func(p *program.Program) bool {
		return opts.sidesOf(p) == 0 || opts.Only != nil && !opts.Only.MatchString(p.Name) || opts.Filter != nil && !opts.Filter(p)
	})
	if len(programs) == 0 {
		return nil, nil, fmt.Errorf("no program's name matches %q, of those that these sides can run; names look like %q", opts.Only, program.All()[0].Name)
	}
	return programs, nil, nil
}

// sidesOf returns the sides that run p together, or 0 if it is not for this search.
func (opts Options) sidesOf(p *program.Program) program.Sides {
	switch sides := p.Sides(); {
	case opts.Passes == OnlyShipped:
		return program.Shipped
	case opts.Base == "" || sides == program.Ordered:
		return sides
	case sides&program.C != 0:
		return program.Trees
	}
	return 0
}

var errFound = errors.New("stopped at the first finding")

func (s *search) searchAll(ctx context.Context, programs []*program.Program) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	next := make(chan int, len(programs))
	for i := range programs {
		next <- i
	}
	close(next)
	var lanes sync.WaitGroup
	for _, l := range s.lanes {
		lanes.Go(func() {
			for i := range next {
				if err := s.searchOne(ctx, l, i, programs[i], stop); err != nil {
					stop(err)
					break
				}
			}
			if l.cmd != nil {
				l.stop()
			}
		})
	}
	defer s.showProgress()()
	lanes.Wait()
	if err := context.Cause(ctx); s.base != nil {
		return cmp.Or(err, s.settleDoubts(ctx))
	} else if !errors.Is(err, errFound) {
		return err
	}
	return nil
}

func (s *search) searchOne(ctx context.Context, l *lane, index int, p *program.Program, stop func(error)) error {
	if s.base != nil {
		return s.compareOne(ctx, l, index, p)
	}
	differs := false
	found := func(f *sched.Finding) {
		differs = differs || f.Class() == fault.Difference
		if s.add(p, f); s.First {
			stop(errFound)
		}
	}
	if s.Passes == OnlyOrders || p.Sides() == program.Ordered {
		return s.searchOrders(ctx, l, index, p, found)
	}
	if s.Passes == OnlyShipped {
		return s.searchShipped(ctx, l, index, p, found)
	}
	reply, schedules, err := s.counted(ctx, l, s.job(taskFor(p), p, p.Sides()), found)
	s.update(index, func(r *ProgramReport) { r.Schedules, r.Finished = schedules, reply.Complete })
	s.keepOutcomes(p, p.Sides(), reply.Outcomes)

	// A difference ends a schedule, and so hides whatever would go wrong later.
	for _, side := range []program.Sides{program.C, program.Twin} {
		if differs && err == nil && !s.First {
			job := s.job(worker.Search, p, side)
			if job.Limit = aloneLimit; side == program.C && p.FromFile() {
				job.Task, job.Limit = worker.Outcomes, 0 // the outcomes to list are C's, all of them
			}
			if reply, _, err = s.counted(ctx, l, job, found); job.Task == worker.Outcomes {
				s.keepOutcomes(p, side, reply.Outcomes)
			}
		}
	}
	if err == nil {
		err = s.searchShipped(ctx, l, index, p, found)
	}
	if err != nil {
		return err
	}
	return s.searchOrders(ctx, l, index, p, found)
}

func (s *search) job(task worker.Task, p *program.Program, sides program.Sides) worker.Job {
	job := worker.Job{Task: task, Program: p, Sides: sides, Library: s.libraries[p.Spin], Follows: *s.Follows, Bound: s.Preemptions}
	switch {
	case sides == program.Ordered:
		job.Library = s.ordered[p.Spin]
	case sides == program.BaseOrdered:
		job.Base = s.base.ordered[p.Spin]
	case sides&program.Base != 0:
		job.Base = s.base.libraries[p.Spin]
	}
	return job
}

func (s *search) replay(ctx context.Context, wanted schedule, report *Report) error {
	l, p := s.lanes[0], wanted.program
	job := s.job(worker.Replay, p, wanted.sides)
	job.Moves = wanted.moves
	reply, err := l.do(ctx, job, func(f *sched.Finding) { s.add(p, f) })
	if err != nil {
		return err
	}
	box := l.peek()
	s.programs[0] = ProgramReport{Name: p.Name, Sides: wanted.sides.String(), Schedules: 1, Finished: true}
	if wanted.sides.IsOrdered() {
		s.programs[0].Orders = &PassReport{Schedules: 1, Finished: true}
	}
	report.Preemptions = int(box.Preemptions)
	if wanted.sides == program.Shipped {
		s.programs[0].Shipped = &PassReport{Schedules: 1, Finished: true}
		if len(s.groups) == 0 {
			if err := s.replayOutcome(ctx, p, reply.Moves); err != nil {
				return err
			}
		}
	}
	if len(s.groups) == 0 {
		example := s.example(ctx, p, &sched.Finding{Ran: wanted.sides, Moves: reply.Moves, Steps: int(box.Steps), Preemptions: report.Preemptions})
		report.Replayed = &example
	}
	return nil
}
