package portsearch

import (
	"context"
	"os"
	"runtime"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/common/sched"
	"github.com/pysync/pysync/internal/check/gosearch/reach"
	"github.com/pysync/pysync/internal/check/lockstep/explore"
	"github.com/pysync/pysync/internal/check/report/verdict"
	"github.com/pysync/pysync/internal/core/version"
)

// A Search is that of one call of conformance.Test or conformance.Search.
type Search struct {
	Record
	Plan     *Plan
	Call     TestCall
	Watchdog time.Duration         // for the test to get to its Call
	Progress func(done, total int) // is told how many programs are done

	// A port is compared with the Oracle, but for the programs that show one of the traits Unlike it.
	// There it is held only to the promises.
	Oracle *explore.Oracle
	Unlike version.Traits

	Results []*Result
	Page    explore.Report // their sums, and the findings that Show has been given

	Unseen, Waived []string // those of the results, each once
}

// A Result is what came of one job.
type Result struct {
	Schedules uint64
	Reached   []*sched.Reached
	Finding   *sched.Finding // a broken promise, a crash, or an outcome that C does not reach
	Lines     []sched.Line
	Ran       reach.Coverage
	Waived    []string // the findings of a test that its search has gone on after

	Unseen []string // what the port did that is not under control
	Stuck  bool     // which has ended the search
	Output string   // of a crash, or why a trace has failed

	// The job's process leaves the rest unset.
	Program *program.Program
	Name    verdict.Name // of the Finding, for a port

	// If the Finding is an outcome that C does not reach, nearest is the most like it that C does.
	outcome, nearest program.Outcome
}

// NewSearch returns that for this call in t.
func (p *Plan) NewSearch(t *testing.T) *Search {
	return &Search{
		Plan: p, Call: callIn(t), Progress: func(int, int) {},
		Page: explore.Report{Format: explore.Format, Preemptions: p.Preemptions, Random: new(explore.Random)},
	}
}

// Open reserves a place for s's record, and writes that with report.
func (s *Search) Open(report any) (err error) {
	s.Report, s.Ran = report, reach.Coverage{}
	s.dir, err = os.MkdirTemp(s.Plan.Dir, recordPattern)
	if err != nil {
		return err
	}
	return s.Write()
}

// RunPort replays the Plan's schedule, and unless that shows a finding searches the programs.
func (s *Search) RunPort(ctx context.Context, programs []*program.Program) error {
	found, err := s.replay(ctx)
	if found || err != nil {
		return err
	}
	var bounded, random []job
	for _, p := range programs {
		if p.IsRandom() {
			random = append(random, job{program: p})
		} else {
			bounded = append(bounded, job{program: p})
		}
	}
	err = s.run(ctx, bounded...)
	// A finding in a random program is long, so one is sought only if the others were searched in full and show none.
	breaksPromise := func(r *Result) bool { return r.Finding != nil && r.Finding.Class() != fault.Difference }
	if err != nil || s.Unseen != nil || slices.ContainsFunc(s.Results, breaksPromise) {
		return err
	}
	return s.run(ctx, random...)
}

// run does the jobs on every processor, and adds their results.
func (s *Search) run(ctx context.Context, jobs ...job) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	began, results := time.Now(), make([]*Result, len(jobs))
	var mu sync.Mutex
	stuck := map[verdict.Lock][]string{} // the rest of a family would only wait as long again
	next, done := 0, 0
	var workers sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			mu.Lock()
			defer mu.Unlock()
			for next < len(jobs) && ctx.Err() == nil {
				i, p := next, jobs[next].program
				next++
				r := Result{Unseen: stuck[FamilyOf(p)]}
				if r.Unseen == nil {
					var err error
					mu.Unlock()
					r, err = s.do(ctx, jobs[i])
					if err != nil {
						stop(err)
					}
					mu.Lock()
				}
				if r.Stuck {
					stuck[FamilyOf(p)] = r.Unseen
				}
				done++
				r.Program, results[i] = p, &r
				s.Progress(done, len(jobs))
			}
		})
	}
	workers.Wait()
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	for _, r := range results {
		// A call that the search cannot see goes by the real clock. If it makes no step, only others show that.
		if r.Finding != nil && r.Finding.Kind == fault.NotTimedOut {
			for _, other := range results {
				if other.Unseen != nil && FamilyOf(other.Program) == FamilyOf(r.Program) {
					r.Finding, r.Unseen = nil, other.Unseen
				}
			}
		}
		if err := s.compare(ctx, r); err != nil {
			return err
		}
		s.add(r)
	}
	s.Page.Seconds += time.Since(began).Seconds()
	return nil
}

func (s *Search) add(r *Result) {
	s.Results = append(s.Results, r)
	s.Unseen, s.Waived = union(s.Unseen, r.Unseen...), union(s.Waived, r.Waived...)
	s.Ran.Add(r.Ran)
	count := &s.Page.Port
	if r.Program.IsRandom() {
		count = &s.Page.Random.Count
	}
	count.Programs++
	count.Schedules += r.Schedules
	if r.Unseen == nil {
		count.Finished++
	}
}

// union appends those of more that list lacks.
func union(list []string, more ...string) []string {
	for _, text := range more {
		if !slices.Contains(list, text) {
			list = append(list, text)
		}
	}
	return list
}
