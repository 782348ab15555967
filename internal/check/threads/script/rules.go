package script

import (
	"slices"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/threads/port"
)

// The rules say which steps a program may take next. On the reference they go by its
// own words, so no model of the locks, which could itself be wrong, decides what is right.
//
// Thread 0 never waits, so that somebody is always left to free the others.

// waiting returns how many actors sleep on a cell, in one of those calls or else in any.
func (l *lab) waiting(on program.Object, in ...program.Op) (n int) {
	for _, a := range l.actors {
		if s := a.pending; s != nil && s.on == on && (in == nil || slices.Contains(in, s.op.call.Op)) {
			n++
		}
	}
	return n
}

func (l *lab) anyTangled() bool {
	return slices.ContainsFunc(l.actors, func(a *actor) bool { return a.tangled })
}

// allows reports whether s is legal now and has only one outcome, and sets
// s.later if it takes that.
func (l *lab) allows(s *step) bool {
	a, op := l.actor(s.thread), s.op
	switch {
	case a.pending != nil || a.busy.Load(),
		op.waits && s.thread == 0,
		a.inOnce != op.endsOnce(),
		op.allowed != nil && !op.allowed(l, a, *s):
		return false
	}
	swaps := op.swaps != nil && op.swaps(a, *s)
	if l.anyTangled() && (swaps || op.tangles != nil && op.tangles(a, *s)) {
		return false
	}
	s.later = (swaps || l.anyTangled()) && l.anyParkedMutex()
	return true
}

func (l *lab) anyParkedMutex() bool {
	for _, c := range cells {
		if c.object.Kind() == program.KindMutex && l.bits[c.object]&parked != 0 {
			return true
		}
	}
	return false
}

// maxUnwinding is far more steps than a working port needs.
const maxUnwinding = 100

// unwind gives do steps until no thread waits, runs a once function, or is in a
// section, or until nothing helps.
func (l *lab) unwind(do func(step)) {
	for range maxUnwinding {
		s, ok := l.nextUnwinding()
		if !ok || l.hung {
			return
		}
		do(s)
	}
}

func (l *lab) nextUnwinding() (step, bool) {
	for thread, a := range l.actors {
		if a.pending != nil || a.busy.Load() {
			continue
		}
		for _, s := range l.waysOut(a) {
			if s.thread = thread; l.allows(&s) {
				return s, true
			}
		}
	}
	return step{}, false
}

var (
	endStep, suspendStep, resumeStep = parseStep("t0 End"), parseStep("t0 Suspend"), parseStep("t0 Resume")
	succeedStep                      = parseStep("t0 Succeed O")
)

// waysOut returns the steps by which a could help, best first.
func (l *lab) waysOut(a *actor) (steps []step) {
	steps = append(steps, succeedStep)
	for _, waiter := range l.actors {
		// A section's mutex is freed by the end of the section.
		if s := waiter.pending; s != nil && s.on != program.None && !isSectionMutex(s.on) {
			for _, op := range ops {
				// A waiter in a section may be past this cell, and waiting to resume.
				if op.frees && op.on == port.FeatureOf(s.on) && (op.on != port.Event || l.word(s.on) != locked) {
					steps = append(steps, step{op: op, on: s.on})
				}
			}
		}
	}
	switch {
	case !l.anyTangled():
		return append(steps, endStep, resumeStep)
	case len(a.Sections) > 0:
		return append(steps, endStep, suspendStep)
	}
	return steps
}
