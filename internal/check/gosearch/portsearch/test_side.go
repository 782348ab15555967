package portsearch

import (
	"slices"
	"testing"
	"unsafe"

	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/common/sched"
	"github.com/pysync/pysync/internal/check/gosearch/control"
)

// A testSide is the function of conformance.Search, as a sched.Test. Its program has no calls.
type testSide struct {
	side
	function func(testing.TB)
	t        *scheduleT
	outer    testing.TB
}

// ServeTest is Serve for a call of conformance.Search.
func ServeTest(t *testing.T, f func(testing.TB)) {
	j := takeJob(t)
	if j != nil {
		j.rules.Test = true
		j.refuseOutsideGoroutines()
		j.serve(&testSide{side: side{job: j}, function: f, outer: t})
	}
}

func (s *testSide) Reset(_ *program.Program, _ []program.Object, tracing bool) {
	t := &scheduleT{TB: s.outer}
	s.t = t
	control.BeginTest(s.rules, func() { t.run(s.function) })
	if tracing {
		control.Trace(map[unsafe.Pointer]string{})
	}
}

func (s *testSide) Resume(t int, choice, _ int64) []sched.Event {
	control.Make(sched.Move{Thread: uint8(t), Choice: sched.Choice(choice)})
	return s.event[:]
}

func (s *testSide) Offers(list []sched.Offer) []sched.Offer {
	if s.t.failed || control.Observed().Panic != "" || s.hasRace() || s.isCutShort() {
		return list
	}
	return s.side.Offers(list)
}

// isCutShort reports whether a random schedule is given up. It may be starving the goroutine that would end a loop.
func (s *testSide) isCutShort() bool {
	return s.program.IsRandom() && s.progress.Length >= sched.MaxMoves/2
}

// hasRace reports whether a data race ends the schedule. A call that is not searched may be what orders its accesses.
func (s *testSide) hasRace() bool {
	race := control.Observed().Race
	return race != "" && control.Unseen() == nil && !s.waives(fault.DataRace.With(race))
}

// waives reports whether the user has accepted f, and notes that it was met.
func (s *testSide) waives(f fault.Fault) bool {
	name := TestFinding(f)
	waived := slices.Contains(s.Waive, name)
	if waived {
		s.waived = union(s.waived, name)
	}
	return waived
}

// Fault is none if it is waived, so that the search goes on.
func (s *testSide) Fault() fault.Fault {
	f := s.fault()
	byWatchdog := s.rules.LongWaits && (f.Kind == fault.TestFails || f.Kind == fault.TestPanics)
	if f.Kind == fault.None || byWatchdog || s.waives(f) {
		control.EndTest()
		return fault.Fault{}
	}
	return f
}

func (s *testSide) fault() fault.Fault {
	seen := control.Observed()
	switch {
	case s.t.failed:
		return fault.TestFails.With()
	case seen.Panic != "":
		return fault.TestPanics.With(seen.Panic)
	case s.hasRace():
		return fault.DataRace.With("between " + seen.Race)
	case s.isCutShort(), !control.TestIsRunning():
		return fault.Fault{}
	}
	control.RefuseLongLoops()
	if s.t.returned {
		return fault.Leak.With()
	}
	return fault.NoReturn.With()
}
