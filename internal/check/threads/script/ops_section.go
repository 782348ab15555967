package script

import (
	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/threads/port"
)

// One step on a section can wake several threads. They cannot race as long as
// every waiter is handed its mutex, at most one of them is tangled (goes on to
// want another mutex), and while there is such a one, no step both releases and
// acquires. lab.allows sees to that.

func isAttached(_ *lab, a *actor, _ step) bool { return !a.Detached }

func hasSection(a *actor, _ step) bool { return len(a.Sections) > 0 }

// isPair reports whether a's section at the given depth from the top has two mutexes.
func (a *actor) isPair(depth int) bool {
	return depth < len(a.Sections) && a.Sections[len(a.Sections)-1-depth].With != program.None
}

// reenters reports whether s begins a section on a mutex of a's innermost one.
func (a *actor) reenters(s step) bool {
	if s.op.call.Op != program.Begin || len(a.Sections) == 0 {
		return false
	}
	top, on, with := a.Sections[len(a.Sections)-1], s.on, s.with
	return top.On == on || top.With == on || with != program.None && (top.On == with || top.With == with)
}

const maxSectionDepth = 3

var sectionOps = []*op{
	{
		name: "Begin", on: port.Mutex, needs: port.Sections, weight: 6, waits: true, call: plain(program.Begin),
		allowed: func(_ *lab, a *actor, _ step) bool { return !a.Detached && len(a.Sections) < maxSectionDepth },
		tangles: func(_ *actor, s step) bool { return s.with != program.None },
		swaps:   hasSection,
	},
	{
		name: "End", needs: port.Sections, weight: 30, waits: true, call: plain(program.End),
		allowed: func(_ *lab, a *actor, s step) bool { return !a.Detached && hasSection(a, s) },
		tangles: func(a *actor, _ step) bool { return a.isPair(1) },
		swaps:   func(a *actor, _ step) bool { return len(a.Sections) > 1 },
	},
	{name: "EndOuter", needs: port.Sections, run: func(a *actor, _ step) result {
		a.EndSection(len(a.Sections) - 2)
		return done
	}},
	{name: "Suspend", needs: port.Sections, weight: 5, waits: true, allowed: isAttached, call: plain(program.Detach)},
	{
		name: "Resume", needs: port.Sections, weight: 30, waits: true,
		allowed: func(_ *lab, a *actor, _ step) bool { return a.Detached },
		tangles: func(a *actor, _ step) bool { return a.isPair(0) },
		call:    plain(program.Attach),
	},
	{
		name: "LockDetaching", on: port.Mutex, needs: port.Sections, weight: 8, waits: true, tangles: hasSection, swaps: hasSection,
		call: timed(program.LockTimed, program.Forever, program.Detaching),
	},
	// Behind a tangled waiter this could deadlock, in C too; swaps keeps it from there.
	{
		name: "LockAttached", on: port.Mutex, needs: port.Sections, weight: 2, waits: true, swaps: hasSection,
		call: timed(program.LockTimed, program.Forever, 0),
	},
	{
		name: "WaitDetaching", on: port.Event, needs: port.Sections, weight: 4, waits: true, tangles: hasSection, swaps: hasSection,
		call: timed(program.EventWaitTimed, long, program.Detaching),
	},
	{
		name: "WaitAttached", on: port.Event, needs: port.Sections, weight: 2, waits: true,
		call: timed(program.EventWaitTimed, long, 0),
	},
}
