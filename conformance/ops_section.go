package conformance

import "github.com/pysync/pysync/internal/check/program"

// One step on a section can wake several threads. They cannot race as long as
// every waiter is handed its mutex, at most one of them is tangled (goes on to
// want another mutex), and while there is such a one, no step both releases and
// acquires. lab.allows sees to that.

func isAttached(_ *lab, a *actor, _ step) bool { return !a.detached }

func hasSection(a *actor, _ step) bool { return len(a.sections) > 0 }

// isPair reports whether a's section at the given depth from the top has two mutexes.
func (a *actor) isPair(depth int) bool {
	return depth < len(a.sections) && a.sections[len(a.sections)-1-depth].with != program.None
}

// reenters reports whether s begins a section on a mutex of a's innermost one.
func (a *actor) reenters(s step) bool {
	if s.op.name != "Begin" || len(a.sections) == 0 {
		return false
	}
	top, on, with := a.sections[len(a.sections)-1], s.a.object(), s.b.object()
	return top.on == on || top.with == on || with != program.None && (top.on == with || top.with == with)
}

const maxSectionDepth = 3

var sectionOps = []*op{
	{
		name: "Begin", on: hasMutex, needs: hasSections, weight: 6, waits: true, call: plain(program.Begin),
		allowed: func(_ *lab, a *actor, _ step) bool { return !a.detached && len(a.sections) < maxSectionDepth },
		tangles: func(_ *actor, s step) bool { return s.b != noCell },
		swaps:   hasSection,
	},
	{
		name: "End", needs: hasSections, weight: 30, waits: true, call: plain(program.End),
		allowed: func(_ *lab, a *actor, s step) bool { return !a.detached && hasSection(a, s) },
		tangles: func(a *actor, _ step) bool { return a.isPair(1) },
		swaps:   func(a *actor, _ step) bool { return len(a.sections) > 1 },
	},
	{name: "EndOuter", needs: hasSections, run: func(a *actor, _ step) string {
		a.endSection(len(a.sections) - 2)
		return done
	}},
	{name: "Suspend", needs: hasSections, weight: 5, waits: true, allowed: isAttached, call: plain(program.Detach)},
	{
		name: "Resume", needs: hasSections, weight: 30, waits: true,
		allowed: func(_ *lab, a *actor, _ step) bool { return a.detached },
		tangles: func(a *actor, _ step) bool { return a.isPair(0) },
		call:    plain(program.Attach),
	},
	{
		name: "LockDetaching", on: hasMutex, needs: hasSections, weight: 8, waits: true, tangles: hasSection, swaps: hasSection,
		call: timed(program.LockTimed, program.Forever, program.Detaching),
	},
	// Behind a tangled waiter this could deadlock, in C too; swaps keeps it from there.
	{
		name: "LockAttached", on: hasMutex, needs: hasSections, weight: 2, waits: true, swaps: hasSection,
		call: timed(program.LockTimed, program.Forever, 0),
	},
	{
		name: "WaitDetaching", on: hasEvent, needs: hasSections, weight: 4, waits: true, tangles: hasSection, swaps: hasSection,
		call: timed(program.EventWaitTimed, long, program.Detaching),
	},
	{
		name: "WaitAttached", on: hasEvent, needs: hasSections, weight: 2, waits: true,
		call: timed(program.EventWaitTimed, long, 0),
	},
}
