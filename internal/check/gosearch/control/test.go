package control

import (
	"fmt"
	"math"
	"runtime"
	"slices"

	"github.com/pysync/pysync/internal/check/common/sched"
)

// This file is about the search of a test's function. That has no threads: the function runs
// in a goroutine, and what it starts shares its Call.

// A test may rightly wait for many turns of a timer, so it gets more idle moves than a program.
const (
	maxTestIdleMoves = 500
	timelyIdleMoves  = 200 // in which timers fire in the order of their times
)

// BeginTest starts a schedule under r, whose first move starts body.
func BeginTest(r Rules, body func()) {
	EndTest()
	Begin(r, func() {})
	spawn(body, "").call.origin = new(Call)
}

// EndTest ends all that the test has started, and forgets what went wrong in it.
func EndTest() {
	for g := firstActive((*G).inTest); g != nil; g = firstActive((*G).inTest) {
		g.kill()
	}
	observed.Panic, observed.Race = "", ""
}

func (g *G) inTest() bool { return g.call.origin != nil }

// TestIsRunning reports whether a goroutine of the test has not ended. The function of a
// timer that has not fired is none.
func TestIsRunning() bool {
	return firstActive(func(g *G) bool { return g.inTest() && (g.body == nil || g.waiting.timer == nil) }) != nil
}

// RefuseLongLoops is called when a test is stuck. A loop that keeps writing and never pauses more likely
// counts than waits, so it may yet end.
func RefuseLongLoops() {
	writes := func(r repeat) bool { return !r.readOnly }
	pauses := func(r repeat) bool { return r.action == yielding || r.action == sleeping }
	counts := func(g *G) bool {
		return g.loop.blocked && slices.ContainsFunc(g.loop.repeats, writes) &&
			!slices.ContainsFunc(g.loop.repeats, pauses)
	}
	if firstActive(counts) != nil {
		NoteUnseen(fmt.Sprintf("a loop makes more than %d operations, and the search cannot tell whether it ends",
			endlessTurns))
	}
}

// inOrderOfTime keeps, of the offers to poll, the one whose time comes first, so that a watchdog
// lets a ticker finish its work. It keeps none once the test is over.
func inOrderOfTime(offers []sched.Offer) []sched.Offer {
	first, soonest := -1, int64(math.MaxInt64)
	for _, o := range offers {
		if o.Kind == sched.Polls && (first < 0 || active[o.Thread].wakesAt() < soonest) {
			first, soonest = int(o.Thread), active[o.Thread].wakesAt()
		}
	}
	return slices.DeleteFunc(offers, func(o sched.Offer) bool {
		return o.Kind == sched.Polls && (int(o.Thread) != first && idleMoves < timelyIdleMoves || !TestIsRunning())
	})
}

// wakesAt returns when g, which polls, goes on. A spin comes after short timers, and before long ones.
func (g *G) wakesAt() int64 {
	switch {
	case g.waiting.timer != nil:
		return g.waiting.timer.when
	case g.loop.blocked:
		return after(longTimer / 10)
	}
	return g.sleepEnds
}

// helpers has the functions that have called t.Helper in a traced schedule.
var helpers = map[string]bool{}

// Helper is t.Helper, which calls it.
func Helper() {
	if tracing {
		pc, _, _, _ := runtime.Caller(2)
		helpers[runtime.FuncForPC(pc).Name()] = true
	}
}

// Log adds a line to the trace, even in a spin.
func Log(kind, text string) {
	if tracing {
		lines = append(lines, current.line(kind, text, siteOutside(helpers)))
	}
}
