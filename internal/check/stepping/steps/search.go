//go:build linux && amd64

package steps

import (
	"context"
	"math/bits"
	"slices"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/stepping/x86"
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

// A pass runs every schedule within its bound, unless the race has used up its work first.
// Work is counted in instructions, so that the same schedules run on any machine.
type pass struct {
	bound
	work int
}

// passesFor returns the passes of a race of so many threads. Three have far more schedules than two.
func passesFor(threads int) []pass {
	const work = 100e6
	passes := []pass{{bound{0, 2, 1}, work}, {bound{1, 1, 1}, work}}
	if threads > 2 {
		return append(passes, pass{bound{1, 2, 0}, work})
	}
	return append(passes, pass{bound{1, 4, 0}, work}, pass{bound{mostStops, 1, 0}, 2e6})
}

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

// maxThreads is the most that a race may have.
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

// Run runs the schedules of race until one fails. Its error is ctx's, or an Unsupported.
// After a failure, the threads that sleep in the library are left there.
func Run(ctx context.Context, race program.Race, lib Library, opts Options) (Result, error) {
	remove, err := x86.Install()
	if err != nil {
		return Result{}, Unsupported(err.Error())
	}
	defer remove()
	m, err := newMachine(race, lib, opts)
	if err != nil {
		return Result{}, err
	}
	s := &search{machine: m, ctx: ctx}
	passes := passesFor(len(race.Threads))
	// The first time round takes the library through whatever it does only once.
	for _, passes := range [][]pass{passes[:1], passes} {
		s.nodes, s.work, s.Result = nil, 0, Result{Failure: s.Failure}
		clear(s.sites)
		s.try(new(node))
		for _, p := range passes {
			if s.expand(p) {
				s.Stops = p.stops
			} else if s.Stops == p.stops {
				s.Stops--
			}
		}
		if s.over() {
			break
		}
	}
	m.close()
	s.Stops = max(s.Stops, 0)
	if s.refusal != nil {
		return s.Result, s.refusal
	}
	return s.Result, ctx.Err()
}

type search struct {
	*machine
	Result
	ctx   context.Context
	nodes []*node
}

func (s *search) over() bool { return s.Failure != nil || s.refusal != nil || s.ctx.Err() != nil }

func (s *search) try(n *node) {
	s.Schedules++
	if s.Schedules%256 == 1 {
		s.opts.Alive()
	}
	s.Failure = s.run(n.choices)
	if len(s.choices) > 0 && !s.over() {
		s.Diverged++
	}
	n.branches = slices.Clone(s.branches)
	if n.cost.stops == mostStops {
		n.branches = slices.Clone(slices.DeleteFunc(n.branches, func(b branch) bool { return b.site != nil }))
	}
	s.nodes = append(s.nodes, n)
}

// expand runs what is left of the schedules within p's bound, and reports whether it got through them.
// A run may show that an instruction matters which earlier ones passed by, so it goes round until none does.
func (s *search) expand(p pass) (complete bool) {
	for before := 0; before != s.Schedules; {
		before = s.Schedules
		for i := 0; i < len(s.nodes); i++ {
			if !s.expandNode(s.nodes[i], p) {
				return false
			}
		}
	}
	return true
}

func (s *search) expandNode(n *node, p pass) (complete bool) {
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
			if s.over() || s.work > p.work {
				return false
			}
			next := uint8(bits.TrailingZeros8(b.untried))
			b.untried &^= 1 << next
			s.try(&node{choices: append(slices.Clip(n.choices), choice{b.point, next}), cost: cost})
		}
	}
	return !s.over()
}
