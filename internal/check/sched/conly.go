package sched

import (
	"time"

	"github.com/pysync/pysync/internal/check/fault"
	"github.com/pysync/pysync/internal/check/program"
)

// This file has two rules for C that is not CPython's own. Beside the twin, whatever
// needs them is a difference first, so they hold only without it, and add no states there.

// checkTimeout holds t's call to its timeout, after a turn.
func (r *run) checkTimeout(t int, calling bool) {
	const slack = int64(time.Second) // two clocks are years apart
	th := &r.threads[t]
	c, at := th.call, &th.at
	if !c.Op.Timed() || c.Timeout < 0 {
		return
	}
	latest := Deadline(r.now, c.Timeout)
	if calling {
		th.due = latest
	}
	switch {
	case at.kind == Sleep:
		r.check(t, fault.Oversleeps.Unless(int64(at.a)-slack <= latest))
	case at.kind == Return && at.a == program.No && th.expired:
		r.check(t, fault.GivesUpEarly.Unless(r.now >= th.due || th.due >= horizon))
	}
}

// A busyWait recognizes any loop whose steps only read while no object changes, whether
// it yields or not. Its thread then counts as blocked, as that of a spin does.
type busyWait struct {
	reads  uint8  // its latest steps that changed nothing, up to quietReads
	futile uint8  // those after them that all saw the same
	turns  uint8  // the futile steps of the whole call
	saw    uint64 // a digest of the objects
}

const (
	quietReads  = 4   // CPython's own code makes fewer in a row, unless a word changes
	futileReads = 4   // enough for each step of a short loop to be preempted
	maxBusyWait = 110 // a loop may have an end of its own, after which it parks
)

// onlyReads reports whether at will leave all memory as it is.
func (v *view) onlyReads(at *action) bool {
	return at.kind == Load || at.target != uint32(program.None) && (at.kind == CAS && v.word(at) != at.a || at.kind == Swap && v.word(at) == at.a)
}

func (v *view) digest() (sum uint64) {
	for i := range v.regions {
		for _, word := range v.state(&v.regions[i]) {
			sum = (sum ^ word) * 0x9e3779b97f4a7c15
		}
	}
	return sum
}

// note is told of each of th's steps, before its spin is.
func (b *busyWait) note(th *thread, v *view) {
	switch {
	case !v.onlyReads(&th.at) || th.spin.repeats(&th.at, v):
		*b = busyWait{turns: b.turns}
	case b.reads < quietReads:
		b.reads++
	case b.saw != v.digest():
		b.futile, b.saw = 0, v.digest()
	default:
		b.futile, b.turns = min(b.futile+1, futileReads), min(b.turns+1, maxBusyWait)
	}
}

// waitsBusily reports whether t is about to read once more what it has kept finding.
func (r *run) waitsBusily(t int) bool {
	th, v := &r.threads[t], r.views[0]
	return th.busy.futile == futileReads && th.busy.saw == v.digest() && v.onlyReads(&th.at)
}

// mayEnd reports whether th's busy wait is worth running on. A seqlock has no other way to wait.
func (b *busyWait) mayEnd(th *thread) bool {
	return b.turns < maxBusyWait && th.call.On.Kind() != program.KindSeq
}
