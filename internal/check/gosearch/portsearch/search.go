package portsearch

import (
	"context"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/lockstep/explore"
)

// A Search is that of one port.
type Search struct {
	Plan     *Plan
	TestCall TestCall
	Oracle   *explore.Oracle
	Watchdog time.Duration // for the test to get to its TestCall

	// Family returns the kind of lock that a program is about.
	Family func(*program.Program) string
	// Compares reports whether the port follows the Oracle's version in a program. If
	// not, it is held only to the promises there.
	Compares func(*program.Program) bool
	// Progress is told how many programs are done.
	Progress func(done, total int)

	// If Replay shows no finding, it leaves the schedule, or why that cannot be followed.
	Replayed   *explore.Example
	Unfollowed string
}

// A Result is what came of one program.
type Result struct {
	reply
	Program *program.Program
	Count   explore.Count // only of a test, which also has random schedules

	// If the Finding is an outcome that C does not reach, Nearest is the most like it that C does.
	Outcome, Nearest program.Outcome

	example *explore.Example // of a replay
}

// Run searches the programs, on every processor.
func (s *Search) Run(ctx context.Context, programs []*program.Program) ([]*Result, error) {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	results := make([]*Result, len(programs))
	var mu sync.Mutex
	stuck := map[string][]string{} // by family; the rest of it would only wait as long again
	next, done := 0, 0
	var workers sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			mu.Lock()
			defer mu.Unlock()
			for next < len(programs) && ctx.Err() == nil {
				i, p := next, programs[next]
				next++
				r := reply{Unseen: stuck[s.Family(p)]}
				if r.Unseen == nil {
					var err error
					mu.Unlock()
					r, err = s.do(ctx, job{Program: p.Name})
					if err != nil {
						stop(err)
					}
					mu.Lock()
				}
				if r.Stuck {
					stuck[s.Family(p)] = r.Unseen
				}
				done++
				results[i] = resultOf(p, r)
				s.Progress(done, len(programs))
			}
		})
	}
	workers.Wait()
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	for _, r := range results {
		// A call that the search cannot see goes by the real clock. If it makes no step, only others show that.
		opaque := func(other *Result) bool {
			return other.Unseen != nil && s.Family(other.Program) == s.Family(r.Program)
		}
		if r.Finding != nil && r.Finding.Kind == fault.NotTimedOut && slices.ContainsFunc(results, opaque) {
			r.Finding, r.Unseen = nil, results[slices.IndexFunc(results, opaque)].Unseen
		}
		if err := s.compare(ctx, r); err != nil {
			return nil, err
		}
	}
	return results, nil
}

func resultOf(p *program.Program, r reply) *Result {
	// What the search cannot see may have been about to wake that thread, and goes by another clock.
	f := r.Finding
	doubtful := f != nil && (f.Promise() == fault.WakeUp || f.Kind == fault.Livelock || f.Kind == fault.NotTimedOut)
	if doubtful && len(r.Unseen) > 0 {
		r.Finding, r.Reached = nil, nil
	}
	return &Result{reply: r, Program: p}
}

// Explain runs r's schedule again with a trace, and returns it as an example.
func (s *Search) Explain(ctx context.Context, r *Result) (explore.Example, error) {
	if r.example != nil {
		return *r.example, nil
	}
	f := r.Finding
	if f.Class() == fault.Crash {
		return explore.Example{Program: r.Program.Name, Threads: r.Program.Listing()}, nil
	}
	// The schedule may depend on what earlier ones have left in the port.
	id := replayID{program: r.Program, moves: f.Moves}
	for _, id.warmUp = range []uint64{0, r.Schedules - 1} {
		again, err := s.do(ctx, id.job())
		g := again.Finding
		switch {
		case err != nil:
			return explore.Example{}, err
		case again.Output != "" || again.Stuck:
		case g != nil && g.Kind == f.Kind:
			f.Site = g.Site
			return id.example(f, again.Lines), nil
		case g == nil && f.Class() == fault.Difference && again.Reached[0].Equal(r.Outcome):
			return id.example(f, again.Lines), nil
		}
	}
	return id.example(f, nil), nil // a port that is not steady; the finding stands without its trace
}
