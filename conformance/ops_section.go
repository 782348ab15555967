package conformance

import (
	"fmt"
	"slices"

	"github.com/pysync/pysync/pure"
)

// One step on a section can wake several threads. They cannot race as long as
// every waiter is handed its mutex, at most one of them is tangled (goes on to
// want another mutex), and while there is such a one, no step both releases and
// acquires. lab.allows sees to that.

func isAttached(_ *lab, a *actor, _ step) bool { return !a.detached }

func hasSection(a *actor, _ step) bool { return len(a.sections) > 0 }

// isPair reports whether a's section at the given depth from the top has two mutexes.
func (a *actor) isPair(depth int) bool {
	return depth < len(a.sections) && a.sections[len(a.sections)-1-depth].b != noCell
}

func beginSection(a *actor, s step) string {
	var second Mutex
	if s.b != noCell {
		second = lockOf[Mutex](a, s.b)
	}
	end := a.thread.Begin(lockOf[Mutex](a, s.a), second)
	a.sections = append(a.sections, section{s.a, s.b, end})
	return done
}

func endSection(depth int) func(*actor, step) string {
	return func(a *actor, _ step) string {
		at := len(a.sections) - 1 - depth
		a.sections[at].end()
		a.sections = slices.Delete(a.sections, at, at+1)
		return done
	}
}

// reenters reports whether s begins a section on a mutex of a's innermost one.
func (a *actor) reenters(s step) bool {
	if s.op.name != "Begin" || len(a.sections) == 0 {
		return false
	}
	top := a.sections[len(a.sections)-1]
	return top.a == s.a || top.b == s.a || s.b != noCell && (top.a == s.b || top.b == s.b)
}

func lockAs(flags pure.LockFlags) func(*actor, step) string {
	return func(a *actor, s step) string { return a.thread.LockTimed(lockOf[Mutex](a, s.a), -1, flags).String() }
}

func waitAs(detach bool) func(*actor, step) string {
	return func(a *actor, s step) string {
		return fmt.Sprint(a.thread.WaitTimed(lockOf[Event](a, s.a), long, detach))
	}
}

const maxSectionDepth = 3

var sectionOps = []*op{
	{
		name: "Begin", on: hasMutex, needs: hasSections, weight: 6, waits: true, run: beginSection,
		allowed: func(_ *lab, a *actor, _ step) bool { return !a.detached && len(a.sections) < maxSectionDepth },
		tangles: func(_ *actor, s step) bool { return s.b != noCell },
		swaps:   hasSection,
	},
	{
		name: "End", needs: hasSections, weight: 30, waits: true, run: endSection(0),
		allowed: func(_ *lab, a *actor, s step) bool { return !a.detached && hasSection(a, s) },
		tangles: func(a *actor, _ step) bool { return a.isPair(1) },
		swaps:   func(a *actor, _ step) bool { return len(a.sections) > 1 },
	},
	{name: "EndOuter", needs: hasSections, run: endSection(1)},
	{name: "Suspend", needs: hasSections, weight: 5, waits: true, allowed: isAttached, run: func(a *actor, _ step) string {
		a.thread.Suspend()
		a.detached = true
		return done
	}},
	{
		name: "Resume", needs: hasSections, weight: 30, waits: true,
		allowed: func(_ *lab, a *actor, _ step) bool { return a.detached },
		tangles: func(a *actor, _ step) bool { return a.isPair(0) },
		run: func(a *actor, _ step) string {
			a.thread.Resume()
			a.detached = false
			return done
		},
	},
	{name: "LockDetaching", on: hasMutex, needs: hasSections, weight: 8, waits: true, tangles: hasSection, swaps: hasSection, run: lockAs(pure.LockDetach)},
	// Behind a tangled waiter this could deadlock, in C too; swaps keeps it from there.
	{name: "LockAttached", on: hasMutex, needs: hasSections, weight: 2, waits: true, swaps: hasSection, run: lockAs(0)},
	{name: "WaitDetaching", on: hasEvent, needs: hasSections, weight: 4, waits: true, tangles: hasSection, swaps: hasSection, run: waitAs(true)},
	{name: "WaitAttached", on: hasEvent, needs: hasSections, weight: 2, waits: true, run: waitAs(false)},
}
