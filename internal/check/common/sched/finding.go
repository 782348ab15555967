package sched

import (
	"cmp"

	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/program"
)

// A Finding is the fault that ended a schedule early.
type Finding struct {
	fault.Fault

	Schedule
	Ran    program.Sides
	Thread int    // the one at the schedule's end
	Waits  string // of a deadlock in a file's program: who waits for what
}

// A Schedule is a list of moves.
type Schedule struct {
	Moves              []Move
	Steps, Preemptions int
}

// Compare orders schedules by how good an example they make, the best first.
func (s Schedule) Compare(other Schedule) int {
	return cmp.Or(s.Steps-other.Steps, s.Preemptions-other.Preemptions, len(s.Moves)-len(other.Moves))
}

// Shorter reports whether f makes a better example than g.
func (f *Finding) Shorter(g *Finding) bool { return f.Compare(g.Schedule) < 0 }

func (r *run) noun(v *view) string { return r.sides.Noun(v.which) }

// fail is failAt for a fault of all sides that has no place in the source.
func (r *run) fail(t int, f fault.Fault) { r.failAt(nil, t, "", f) }

// failAt ends the schedule with f, unless something else already has. It blames v, or if v
// is nil all the sides.
func (r *run) failAt(v *view, t int, site string, f fault.Fault) {
	f.Site, f.Blames = site, r.sides.Plain()
	if v != nil {
		f.Blames = v.which
	}
	if r.finding == nil {
		r.finding = &Finding{Fault: f, Schedule: r.progress.Schedule(), Ran: r.sides, Thread: max(t, 0)}
	}
}

// check fails the schedule if a promise is broken, and the program is held to any.
func (r *run) check(t int, wrong fault.Kind) {
	if wrong != fault.None && !r.program.NoPromises {
		r.fail(t, wrong.With())
	}
}

// compare is the equivalence: after t's turn, the sides must have stopped before
// the same action, and every object must hold the same bits.
func (r *run) compare(t int, inC, inTwin *action) {
	c, twin, call := r.first, r.views[1], r.threads[t].call
	for i, o := range r.objects {
		left, right := c.state(i), twin.state(i)
		if left != right {
			r.failAt(nil, t, c.side.Site(c.lastSite[t]),
				fault.WordsDiffer.With(r.program.Show(call), r.noun(c), r.describeState(o, left), r.noun(twin),
					r.describeState(o, right)))
			return
		}
	}
	if inC.same(inTwin) {
		return
	}
	site := c.site(t)
	if inC.yields != inTwin.yields && inC.yields > 0 {
		site = c.side.Site(c.yieldSite)
	}
	r.failAt(nil, t, site,
		fault.StepsDiffer.With(r.program.Show(call), r.noun(c), r.describeNext(c, t, inC), r.noun(twin),
			r.describeNext(twin, t, inTwin)))
}
