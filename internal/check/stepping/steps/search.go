//go:build linux && amd64

package steps

import (
	"cmp"
	"context"
	"math/bits"
	"slices"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/stepping/x86"
	"github.com/pysync/pysync/internal/check/threads/port"
)

// Supported returns an error on a platform where nothing can be stepped.
func Supported() error { return nil }

// A bound limits how far a schedule departs from the plain one, in which a thread runs
// until it sleeps or has finished.
type bound struct {
	stops    int // of a thread in the middle of a call
	switches int // to another thread between two calls, or at a sleep; a timeout is one
	early    int // ends of a wait, by a signal or for no reason
}

// What a race may cost. Work is counted in instructions, so that the same schedules run on any machine.
const (
	singleStopsWork = 100e6
	pairsWork       = 2e6
)

const mostStops = 2

// A point is a moment at which another thread can be run. It is named by where its thread
// is, and so is found again although the library takes a detour, as for a first use.
type point struct {
	site   *site // nil between two calls, and at a sleep
	leg    int32 // how many points without a site the thread has passed
	thread uint8
	visit  uint8 // of site, in this leg; see midway
}

const (
	// midway is added to point.visit for the moment between an instruction's read and its write.
	midway = 0x80
	// inKernel is the visit of a system call that is about to sleep.
	inKernel = 0x40
)

// A choice departs from the plain schedule: at its point, it runs that thread.
type choice struct {
	point
	next uint8
}

// maxThreads is more than any race has.
const maxThreads = 4

// These are chosen in place of a thread.
const (
	slowly = maxThreads + iota // see slowSwitch
	bySignal
	forNoReason
)

// A branch is a point that a run has passed, with the set of choices there that are yet to be tried.
type branch struct {
	point
	untried uint8
}

// A node is a schedule that has been run.
type node struct {
	choices  []choice
	cost     bound
	branches []branch // those after its last choice
}

// Run runs the schedules of race on a shared library until one fails, and calls alive now and then.
// After a failure, the threads that sleep in the library are left there.
func Run(ctx context.Context, race program.Race, side *port.Side, alive func()) (Result, error) {
	layouts, err := side.Layouts(race.Program)
	if err != nil {
		return Result{}, err
	}
	remove, err := x86.Install()
	if err != nil {
		return Result{}, Unsupported(err.Error())
	}
	defer remove()
	m, err := newMachine(race, side, layouts[0])
	if err != nil {
		return Result{}, err
	}
	defer m.close()
	side.NewComplaint() // it is not this race's
	s := &search{machine: m, ctx: ctx, alive: alive}
	// The first time round takes the library through whatever it does only once.
	s.start()
	if !s.over() {
		s.passes()
	}
	if s.Failure != nil { // its waiters may be queued, even if they have returned
		side.Strand(layouts[0], m.objects...)
	}
	return s.Result, cmp.Or(s.refusal, ctx.Err())
}

// start forgets earlier schedules, and runs those without a stop.
func (s *search) start() (complete bool) {
	s.nodes, s.work, s.Result = nil, 0, Result{}
	clear(s.sites)
	s.try(new(node))
	return s.expand(bound{0, 2, 1}, singleStopsWork)
}

// passes runs the schedules within one bound after another. Three threads have far more than two.
func (s *search) passes() {
	switches, two := 2, len(s.threads) <= 2
	if two {
		switches = 4
	}
	if s.start() && s.expand(bound{1, 1, 1}, singleStopsWork) && s.expand(bound{1, switches, 0}, singleStopsWork) {
		s.Stops = 1
		if two && s.expand(bound{mostStops, 1, 0}, pairsWork) {
			s.Stops = 2
		}
	}
}

type search struct {
	*machine
	Result
	ctx   context.Context
	alive func()
	nodes []*node
}

func (s *search) over() bool { return s.Failure != nil || s.refusal != nil || s.ctx.Err() != nil }

func (s *search) try(n *node) {
	s.Schedules++
	if s.Schedules%256 == 1 {
		s.alive()
	}
	s.Failure = s.run(n.choices)
	if len(s.choices) > 0 && !s.over() {
		s.Diverged++
	}
	if n.cost.stops == mostStops {
		s.branches = slices.DeleteFunc(s.branches, func(b branch) bool { return b.site != nil })
	}
	n.branches = slices.Clone(s.branches)
	s.nodes = append(s.nodes, n)
}

// expand runs what is left of the schedules within p, and reports whether that was before the race had
// cost so much work.
// A run may show that an instruction matters which earlier ones passed by, so it goes round until none does.
func (s *search) expand(p bound, work int) (complete bool) {
	for before := 0; before != s.Schedules; {
		before = s.Schedules
		for i := 0; i < len(s.nodes); i++ {
			if !s.expandNode(s.nodes[i], p, work) {
				return false
			}
		}
	}
	return true
}

func (s *search) expandNode(n *node, p bound, work int) (complete bool) {
	for i := range n.branches {
		b, cost := &n.branches[i], n.cost
		switch {
		case b.untried == 1<<slowly:
		case b.visit == inKernel:
			cost.early++
		case b.site == nil:
			cost.switches++
		case b.site.matters:
			cost.stops++
		default:
			continue
		}
		for b.untried != 0 && cost.stops <= p.stops && cost.switches <= p.switches && cost.early <= p.early {
			if s.over() || s.work > work {
				return false
			}
			next := uint8(bits.TrailingZeros8(b.untried))
			b.untried &^= 1 << next
			s.try(&node{choices: append(slices.Clip(n.choices), choice{b.point, next}), cost: cost})
		}
	}
	return !s.over()
}
