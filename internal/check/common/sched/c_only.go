package sched

import (
	"slices"
	"time"

	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/program"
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
	if th.expired && r.now >= th.due {
		th.due = 0 // a loose clock will not remember that
	}
	switch {
	case at.kind == Sleep:
		r.check(t, fault.Oversleeps.Unless(int64(at.a)-slack <= latest))
	case at.kind == Return && at.a == program.No && th.expired:
		r.check(t, fault.GivesUpEarly.Unless(r.now >= th.due || th.due >= endOfTime))
	}
}

// A busyWait recognizes any loop whose steps only read while no object changes, whether
// it yields or not. Its thread then counts as blocked, as that of a spin does.
type busyWait struct {
	saw     uint64    // a digest of the objects
	sites   [4]uint32 // of its latest steps that all saw that, the newest first
	reads   uint8     // its latest steps that changed nothing, up to quietReads
	looping bool      // the newest of sites was there already
	turns   uint8     // how often that has been so in the whole call
}

const (
	quietReads  = 2   // so many in a row are common, and would only add states
	maxBusyWait = 110 // a loop may have an end of its own, after which it parks
)

// onlyReads reports whether at will leave all memory as it is.
func (v *view) onlyReads(at *action) bool {
	changesNothing := at.kind == CAS && v.word(at) != at.a || at.kind == Swap && v.word(at) == at.a
	return at.kind == Load || at.target != uint32(program.None) && changesNothing
}

func (v *view) digest() (sum uint64) {
	for i := range v.regions {
		s := v.state(i)
		for _, word := range [...]uint64{s.word, s.owner, s.level} {
			sum = (sum ^ word) * 0x9e3779b97f4a7c15
		}
	}
	return sum
}

// note is told of each of t's steps, before its spin is.
func (b *busyWait) note(th *thread, v *view, t int) {
	switch {
	case !v.onlyReads(&th.at) || th.spin.repeats(&th.at, v):
		*b = busyWait{turns: b.turns}
	case b.reads < quietReads:
		b.reads++
	default:
		b.looping = b.repeats(v, t)
		if b.looping {
			b.turns = min(b.turns+1, maxBusyWait)
		} else if b.saw != v.digest() {
			b.saw, b.sites = v.digest(), [4]uint32{}
		}
		b.sites = [...]uint32{siteOf(v, t), b.sites[0], b.sites[1], b.sites[2]}
	}
}

func siteOf(v *view, t int) uint32 { return uint32(v.stops[t].Site)<<1 | 1 }

func (b *busyWait) repeats(v *view, t int) bool {
	return b.saw == v.digest() && slices.Contains(b.sites[:], siteOf(v, t))
}

// waitsBusily reports whether t is about to read once more what it has kept finding.
func (r *run) waitsBusily(t int) bool {
	th, v := &r.threads[t], r.first
	return th.busy.looping && v.onlyReads(&th.at) && th.busy.repeats(v, t)
}

// mayEnd reports whether th's busy wait is worth running on. A seqlock has no other way to wait.
func (b *busyWait) mayEnd(th *thread) bool {
	return b.turns < maxBusyWait && th.call.On.Kind() != program.KindSeq
}
