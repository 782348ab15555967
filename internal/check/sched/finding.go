package sched

import (
	"fmt"
	"slices"

	"github.com/pysync/pysync/internal/check/program"
)

// The classes of Finding.
const (
	Difference = "difference" // the sides do not do the same
	Fault      = "fault"      // a side breaks a promise, whatever the other does
	Crash      = "crash"      // a side kills or hangs its process
	OwnOutcome = "outcome"    // one of two trees reaches an outcome that the other does not
)

// WaitsForEver is the summary of the fault that a deadlock is.
const WaitsForEver = "a thread waits for ever: a deadlock or a lost wake-up"

// A Finding is what ended a schedule early.
type Finding struct {
	Class   string
	Blames  program.Sides
	Site    string // in C, unless only the twin is blamed; may be empty
	Summary string

	// The schedule: the sides that ran it, its moves, and the thread at its end.
	Ran         program.Sides
	Moves       []Move
	Steps       int
	Preemptions int
	Thread      int
}

// Key is the same for findings that probably have one cause.
func (f *Finding) Key() string {
	if f.Class == Difference {
		return f.Class + " " + f.Site
	}
	if f.Class == OwnOutcome {
		return fmt.Sprint(f.Class, " ", f.Blames, " ", f.Site)
	}
	return fmt.Sprint(f.Class, " ", f.Blames, " ", f.Site, " ", f.Summary)
}

// Shorter reports whether f makes a better example than g.
func (f *Finding) Shorter(g *Finding) bool {
	return slices.Compare([]int{f.Steps, f.Preemptions, len(f.Moves)}, []int{g.Steps, g.Preemptions, len(g.Moves)}) < 0
}

func (r *run) sides() (all program.Sides) {
	for _, v := range r.views {
		all |= v.side.Which()
	}
	return all
}

func (r *run) noun(v *view) string { return r.sides().Noun(v.side.Which()) }

// report ends the schedule, unless something else already has.
func (r *run) report(class string, blames program.Sides, t int, site, summary string) {
	if r.finding == nil {
		r.finding = &Finding{
			Class: class, Blames: blames, Site: site, Summary: summary,
			Ran: r.sides(), Moves: slices.Clone(r.box.Moves[:r.box.Length]),
			Steps: int(r.box.Steps), Preemptions: int(r.box.Preemptions), Thread: max(t, 0),
		}
		if r.weak != nil {
			r.finding.Ran = r.sides().UnderOrders()
		} else if r.shipped {
			r.finding.Ran = program.Shipped
		}
	}
}

// fault reports a broken promise of v, or if v is nil of all the sides.
func (r *run) fault(v *view, t int, site, wrong string) {
	if v == nil {
		r.report(Fault, r.sides(), t, site, wrong)
	} else {
		r.report(Fault, v.side.Which(), t, site, wrong)
	}
}

func (r *run) check(t int, wrong string) {
	if wrong != "" && !r.program.Lawless {
		r.fault(nil, t, "", wrong)
	}
}

// compare is the equivalence: after t's turn, the sides must have stopped before
// the same action, and every object must hold the same bits.
func (r *run) compare(t int, inC, inTwin *action) {
	c, twin, call := r.views[0], r.views[1], r.threads[t].call
	for i := range c.regions {
		if left, right := c.state(&c.regions[i]), twin.state(&twin.regions[i]); left != right {
			o := c.regions[i].object
			r.report(Difference, r.sides(), t, c.side.Site(c.lastSite[t]),
				fmt.Sprintf("in %s, %s leaves %s; %s leaves %s", r.program.Show(call), r.noun(c), r.describeState(o, left), r.noun(twin), r.describeState(o, right)))
			return
		}
	}
	if *inC == *inTwin {
		return
	}
	site := c.site(t)
	if inC.yields != inTwin.yields && inC.yields > 0 {
		site = c.side.Site(c.yieldSite)
	}
	r.report(Difference, r.sides(), t, site,
		fmt.Sprintf("in %s, %s %s; %s %s", r.program.Show(call), r.noun(c), r.describeNext(c, t, inC), r.noun(twin), r.describeNext(twin, t, inTwin)))
}
