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

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/common/sched"
	"github.com/pysync/pysync/internal/check/lockstep/worker"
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
	Depth       Depth          // how far past it to go
	Seed        uint64         // for random programs and schedules
	Only        *regexp.Regexp // chooses programs by name; nil for all
	Replay      string         // the id of the one schedule to run
	First       bool           // stop at the first finding, and do not trace it
	Passes      Passes

	// Base, if not empty, is a second source folder, which takes the twin's place.
	Base string
	// AllowUnreached keeps changed lines that nothing ran from making the result Unreached.
	AllowUnreached bool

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

type search struct {
	Options
	trees []*subject // the source, and the base if there is one
	base  *baseTree  // nil without Options.Base
	lanes []*lane
	stop  func(error)   // ends searchAll
	large chan struct{} // has an element for each search that has gone past its budget

	mu        sync.Mutex
	programs  []ProgramReport
	schedules uint64 // of the jobs that have ended
	groups    map[string]*group
	listed    *passResult    // has the outcomes of a file
	lowered   map[string]int // as in Report
}

// Run searches until it is finished or ctx is done. An error means that it could
// not run; an end before the finish is a Report that says CutShort.
//
// For a replay id that it cannot follow, it searches the program that the id names.
func Run(ctx context.Context, opts Options) (*Report, error) {
	report, err := opts.run(ctx)
	if !errors.Is(err, errUnfollowed) {
		return report, err
	}
	id := opts.Replay
	named, _ := opts.parseID() // it has been read once
	opts.Replay, opts.Program, opts.Depth = "", named.program, Budgeted
	report, err = opts.run(ctx)
	if err == nil {
		report.Unfollowed = id
	}
	return report, err
}

func (opts Options) run(ctx context.Context) (*Report, error) {
	began := time.Now()
	programs, replay, err := choose(opts)
	if err != nil {
		return nil, err
	}
	s := &search{Options: opts, groups: map[string]*group{}, lowered: map[string]int{}}
	s.stop = func(error) {}
	s.large = make(chan struct{}, largeSearches)
	report := &Report{
		Format: Format, Source: opts.Source, File: opts.File, Preemptions: opts.Preemptions, Findings: []*Finding{},
	}
	report.GIL = programs[0].GIL
	if opts.Only != nil {
		report.Only = opts.Only.String()
	}
	programs, err = s.fitToSource(programs, report)
	if err != nil {
		return nil, err
	}
	for range min(cmp.Or(s.Workers, runtime.GOMAXPROCS(0)), len(programs)) {
		l, err := newLane(s.Worker)
		if err != nil {
			return nil, err
		}
		defer l.close()
		s.lanes = append(s.lanes, l)
	}
	err = s.build(s.schedulePasses(programs, replay))
	if err != nil {
		return nil, err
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

// schedulePasses gives each program, and each further pass that it is due for, a place in
// the report. It returns the builds that they need.
func (s *search) schedulePasses(programs []*program.Program, replay *schedule) (variants []variant) {
	if s.Passes != OnlyOrders {
		variants = slices.Clone(plainVariants)
	}
	for _, p := range programs {
		r := ProgramReport{Name: p.Name, Sides: s.sidesOf(p).String()}
		if s.Passes == OnlyOrders {
			r.Sides = program.Ordered.String()
		}
		if replay == nil && s.checksShipped(p) || replay != nil && replay.sides == program.Shipped {
			r.Shipped = new(PassReport)
		}
		if replay == nil && s.checksOrders(p) || replay != nil && replay.sides.IsOrdered() {
			r.Orders = new(PassReport)
			if !slices.Contains(variants, variant{p.Spin, true}) {
				variants = append(variants, variant{p.Spin, true})
			}
		}
		s.programs = append(s.programs, r)
	}
	return variants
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
	p := opts.Program
	if p != nil {
		if opts.sidesOf(p) == 0 {
			return nil, nil, fmt.Errorf("only the twin can run %s, and a comparison with a base runs only C", opts.File)
		}
		return []*program.Program{p}, nil, nil
	}
	programs := slices.Concat(program.ForSearch(), program.All())
	if opts.Depth != WithinBound && opts.inLockStep() {
		programs = append(programs, program.Randoms(opts.Seed)...)
	}
	programs = slices.DeleteFunc(programs, func(p *program.Program) bool {
		return opts.sidesOf(p) == 0 || opts.Only != nil && !opts.Only.MatchString(p.Name) ||
			opts.Filter != nil && !opts.Filter(p)
	})
	if len(programs) == 0 {
		return nil, nil,
			fmt.Errorf("no program's name matches %q, of those that these sides can run; names look like %q", opts.Only,
				program.All()[0].Name)
	}
	return programs, nil, nil
}

// sidesOf returns the sides that run p together, or 0 if it is not for this search.
func (opts Options) sidesOf(p *program.Program) program.Sides {
	sides := p.Sides()
	switch {
	case opts.Passes == OnlyShipped && opts.checksShipped(p):
		return program.Shipped
	case opts.Passes == OnlyShipped:
		return 0
	case opts.Base == "":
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
	s.stop = stop
	next := make(chan int, len(programs))
	for i := range programs {
		next <- i
	}
	close(next)
	var lanes sync.WaitGroup
	for _, l := range s.lanes {
		lanes.Go(func() {
			for i := range next {
				if err := s.task(ctx, l, &s.programs[i], programs[i]).through(); err != nil {
					stop(err)
					break
				}
			}
			l.stop()
		})
	}
	done := make(chan bool)
	go s.showProgress(done)
	defer func() { done <- true }()
	lanes.Wait()
	defer s.lanes[0].stop() // its worker would die with ctx, and the traces are yet to come
	err := context.Cause(ctx)
	if s.base != nil {
		s.settleFaults()
		err = cmp.Or(err, s.settleOutcomes())
	}
	if err == nil && !s.First {
		return s.shrinkAll(ctx)
	} else if errors.Is(err, errFound) {
		return nil
	}
	return err
}

func (s *search) task(ctx context.Context, l *lane, report *ProgramReport, p *program.Program) *task {
	return &task{search: s, ctx: ctx, lane: l, program: p, report: report, results: map[program.Sides]*passResult{}}
}

// found enters f in the report. A fault of one tree counts only once the other is known not to have it.
func (t *task) found(f *sched.Finding) {
	if t.base == nil || isDifference(f) {
		t.add(t.program, f)
	}
	if t.First && t.base == nil {
		t.stop(errFound)
	}
}

func (s *search) job(task worker.Task, p *program.Program, sides program.Sides) worker.Job {
	v := variant{p.Spin, sides.IsOrdered()}
	job := worker.Job{Task: task, Program: p, Sides: sides, Library: s.trees[0].libraries[v], Follows: *s.Follows}
	job.Large = s.Depth == Exhaustive
	if s.base != nil {
		job.Base = s.trees[1].libraries[v]
	}
	return job
}
