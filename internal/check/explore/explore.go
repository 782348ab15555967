// Package explore runs CPython's C and the twin in lock-step over every schedule
// of a catalogue of small programs. docs/explore.md says what that shows.
//
// Package program has the programs and package sched the scheduler, which drives
// packages cside and twinside inside a worker process. This package shares the
// programs out among workers and collects what they find.
package explore

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"runtime"
	"slices"
	"sync"
	"time"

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

	// Follows, if not nil, is the twin's version. Otherwise it follows Source.
	Follows *version.Traits

	// Filter, if not nil, must also accept a program.
	Filter func(*program.Program) bool

	// Progress, if not nil, is called a few times a second.
	Progress func(Progress)
}

// Progress is how far a search has come.
type Progress struct {
	Finished, Programs int
	Schedules          uint64
	Findings           int
}

// aloneLimit bounds the search of one side by itself that follows a difference.
// Its purpose is to show what harm the difference does, not to prove anything.
const aloneLimit = 50_000

type search struct {
	Options
	libraries map[bool]string // by spin setting
	ordered   map[bool]string // likewise, for the pass over memory orders
	lanes     []*lane

	mu       sync.Mutex
	programs []ProgramReport
	active   map[*lane]bool // those whose box counts towards the total
	groups   map[string]*group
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
	report := &Report{Format: Format, Source: opts.Source, Preemptions: opts.Preemptions, Findings: []*Finding{}}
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
		s.programs = append(s.programs, ProgramReport{Name: p.Name, Sides: p.Sides().String()})
		if replay == nil && s.checksShipped(p) {
			s.programs[len(s.programs)-1].Shipped = new(PassReport)
		}
	}
	if err := s.prepareOrders(context.WithoutCancel(ctx), programs, replay, report); err != nil {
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
		s, err := parseID(opts.Replay)
		return []*program.Program{s.program}, &s, err
	}
	programs := slices.DeleteFunc(opts.catalogue(), func(p *program.Program) bool {
		return opts.Only != nil && !opts.Only.MatchString(p.Name) || opts.Filter != nil && !opts.Filter(p)
	})
	if len(programs) == 0 {
		return nil, nil, fmt.Errorf("no program's name matches %q; names look like %q", opts.Only, program.All()[0].Name)
	}
	return programs, nil, nil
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
	if err := context.Cause(ctx); !errors.Is(err, errFound) {
		return err
	}
	return nil
}

func (s *search) searchOne(ctx context.Context, l *lane, index int, p *program.Program, stop func(error)) error {
	differs := false
	found := func(f *sched.Finding) {
		differs = differs || f.Class == sched.Difference
		if s.add(p, f); s.First {
			stop(errFound)
		}
	}
	if s.Passes == OnlyOrders || p.Sides() == program.Ordered {
		return s.searchOrders(ctx, l, index, p, found)
	}
	job := s.job(worker.Search, p, p.Sides())
	job.Bound = s.Preemptions
	if err := l.clearBox(); err != nil {
		return err
	}
	s.mu.Lock()
	s.active[l] = true
	s.mu.Unlock()
	reply, err := l.do(ctx, job, found)
	s.mu.Lock()
	delete(s.active, l)
	s.programs[index].Schedules, s.programs[index].Finished = l.peek().Schedules, reply.Complete
	s.mu.Unlock()

	// A difference ends a schedule, and so hides whatever would go wrong later.
	for _, side := range []program.Sides{program.C, program.Twin} {
		if differs && err == nil && !s.First {
			job.Sides, job.Limit = side, aloneLimit
			_, err = l.do(ctx, job, found)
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
	if sides == program.Ordered {
		return worker.Job{Task: task, Program: p, Sides: sides, Library: s.ordered[p.Spin]}
	}
	return worker.Job{Task: task, Program: p, Sides: sides, Library: s.libraries[p.Spin], Follows: *s.Follows}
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
	if wanted.sides == program.Ordered {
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

// showProgress starts the calls of s.Progress, and returns a function that ends them.
func (s *search) showProgress() (end func()) {
	if s.Progress == nil {
		return func() {}
	}
	done := make(chan struct{})
	var running sync.WaitGroup
	running.Go(func() {
		for ticks := time.Tick(250 * time.Millisecond); ; {
			select {
			case <-done:
				return
			case <-ticks:
				s.Progress(s.progress())
			}
		}
	})
	return func() {
		close(done)
		running.Wait()
	}
}

func (s *search) progress() Progress {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := Progress{Programs: len(s.programs), Findings: len(s.groups)}
	for _, p := range s.programs {
		if now.Schedules += p.Schedules; p.Finished {
			now.Finished++
		}
		if p.Orders != nil && p.Sides != program.Ordered.String() {
			now.Schedules += p.Orders.Schedules
		}
		if p.Shipped != nil {
			now.Schedules += p.Shipped.Schedules
		}
	}
	for l := range s.active {
		now.Schedules += l.peek().Schedules
	}
	return now
}
