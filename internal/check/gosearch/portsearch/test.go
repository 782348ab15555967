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

// isTest reports whether the program of that name stands for such a function.
func isTest(name string) bool { return strings.HasPrefix(strings.TrimPrefix(name, "random/"), "test/") }

// findProgram is program.Find, which also knows those of tests.
func findProgram(name string) *program.Program {
	if isTest(name) {
		return &program.Program{Name: name, Threads: [][]program.Call{nil}}
	}
	return program.Find(name)
}

// Name is that of the program that stands for c's function. That for its random schedules has "random/" in front.
func (c TestCall) Name() string {
	return fmt.Sprintf("test/%08x", crc32.ChecksumIEEE(fmt.Append(nil, c.Test, "#", c.Earlier)))
}

// simplerSteps is about how many steps are spent on finding a simpler example than a random one.
const simplerSteps = 500_000

// RunTest is RunPort for the function. The random schedules come first, for a large test
// may have too many within the bound.
func (s *Search) RunTest(ctx context.Context) error {
	found, err := s.replay(ctx)
	if found || err != nil {
		return err
	}
	bounded := job{program: findProgram(s.Call.Name())}
	if s.Plan.Random {
		if err := s.run(ctx, job{program: findProgram("random/" + s.Call.Name())}); err != nil {
			return err
		}
		sampled := s.Results[0].Finding
		if sampled != nil {
			bounded.Limit = uint64(simplerSteps / (1 + sampled.Steps))
		}
	}
	return s.run(ctx, bounded)
}

// A trace that ends with goroutines stuck, and is longer than longTrace, is mostly the turns of a timer.
const (
	longTrace = 400
	shownRows = 60
)

func wordForTest(e *explore.Example) {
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
}
