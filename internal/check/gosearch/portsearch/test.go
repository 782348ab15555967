package portsearch

import (
	"context"
	"fmt"
	"hash/crc32"
	"slices"
	"strings"

	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/common/sched"
	"github.com/pysync/pysync/internal/check/lockstep/explore"
)

// This file searches the function of conformance.Search. That stands in the place of a program, whose
// name tells a replay which call it is for.

// TestFinding names a fault of such a function.
func TestFinding(f fault.Fault) string {
	switch f.Kind {
	case fault.Leak:
		return "test/leak"
	case fault.NoReturn:
		return "test/deadlock"
	case fault.DataRace:
		return "test/race"
	case fault.TestFails:
		return "test/failure"
	}
	return "test/panic"
}

// findProgram is program.Find, which also knows those of tests.
func findProgram(name string) *program.Program {
	if strings.HasPrefix(strings.TrimPrefix(name, "random/"), "test/") {
		return &program.Program{Name: name, Threads: [][]program.Call{nil}}
	}
	return program.Find(name)
}

// Programs returns those that stand for c's function: for the schedules within the bound, and for random ones.
func (c TestCall) Programs() (bounded, random *program.Program) {
	name := fmt.Sprintf("test/%08x", crc32.ChecksumIEEE(fmt.Append(nil, c.Test, "#", c.Earlier)))
	return findProgram(name), findProgram("random/" + name)
}

// simplerSteps is about how many steps are spent on finding a simpler example than a random one.
const simplerSteps = 500_000

// RunTest searches the function, or replays a schedule of it. The example is nil unless there is a finding or a replay.
func (s *Search) RunTest(ctx context.Context) (*Result, *explore.Example, error) {
	bounded, random := s.TestCall.Programs()
	r, err := s.Replay(ctx)
	if r == nil && err == nil {
		r, err = s.searchTest(ctx, bounded, random)
	}
	if err != nil {
		return nil, nil, err
	}
	if r.Finding != nil && r.Finding.Kind == fault.Livelock {
		r.Finding = nil
		r.Unseen = append(r.Unseen, fmt.Sprintf("a schedule has more than %d steps: "+
			"the test is too long, or some goroutines keep each other going for ever", sched.MaxMoves))
	}
	if r.Finding == nil && s.Replayed != nil {
		return r, ofTest(*s.Replayed), nil
	}
	if r.Finding == nil {
		return r, nil, nil
	}
	example, err := s.Explain(ctx, r)
	return r, ofTest(example), err
}

// searchTest runs the random schedules first, for a large test may have too many within the bound.
func (s *Search) searchTest(ctx context.Context, bounded, random *program.Program) (*Result, error) {
	sampled, j := new(Result), job{Program: bounded.Name}
	if s.Plan.Random {
		sample, err := s.do(ctx, job{Program: random.Name})
		if err != nil {
			return nil, err
		}
		sampled = resultOf(random, sample)
	}
	if sampled.Finding != nil {
		j.Limit = uint64(simplerSteps / (1 + sampled.Finding.Steps))
	}
	searched, err := s.do(ctx, j)
	r := resultOf(bounded, searched)
	r.Ran.Add(sampled.Ran)
	r.Waived = slices.Compact(slices.Sorted(slices.Values(append(r.Waived, sampled.Waived...))))
	count := explore.Count{Programs: 1, Schedules: r.Schedules, RandomSchedules: sampled.Schedules}
	if sampled.Finding != nil && (r.Finding == nil || r.Finding.Kind == fault.Livelock) {
		r = sampled
	}
	r.Count = count
	return r, err
}

// A trace that ends with goroutines stuck, and is longer than longTrace, is mostly the turns of a timer.
const (
	longTrace = 400
	shownRows = 60
)

// ofTest words an example for a test.
func ofTest(e explore.Example) *explore.Example {
	e.File = ""
	for t := range e.Threads {
		e.Threads[t] = "a goroutine that it starts"
	}
	if len(e.Port) > 0 {
		e.Threads[e.Port[0].Thread-1] = "the function"
	}
	// The summary is shown above the trace.
	e.Port = slices.DeleteFunc(e.Port, func(l sched.Line) bool { return l.Kind == "fault" && l.Site == "" })
	stuck := slices.IndexFunc(e.Port, func(l sched.Line) bool { return l.Kind == "blocked" })
	if stuck > longTrace {
		gap := sched.Line{Thread: e.Port[shownRows].Thread, Kind: "yield"}
		gap.Text = fmt.Sprintf("(%d rows are left out)", stuck-shownRows)
		e.Port = slices.Replace(e.Port, shownRows, stuck, gap)
	}
	return &e
}
