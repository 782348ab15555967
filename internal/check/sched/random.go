package sched

import (
	"math/rand/v2"
	"slices"
)

// priorities is the order of PCT (Burckhardt and others, 2010). Each schedule gives the
// threads random priorities, and runs the highest that can. At a few random points the
// running thread drops below all the others. A fault that needs d orderings among n threads
// and k steps is then met with a chance of at least 1/(n·k^(d-1)) by a schedule with d-1 drops.
type priorities struct {
	Plan
	random *rand.Rand
	runs   uint64

	priority [256]int // by Move.Thread; 0 until the thread is first seen
	drops    []uint32 // the steps at which they come, latest first
	length   uint32   // in steps, of the longest schedule so far
	impulse  int      // one in so many moves ends a sleep that nobody has ended
}

// The most drops in one schedule, as a share of its steps.
const stepsPerDrop = 4

func newPriorities(plan Plan) *priorities {
	return &priorities{Plan: plan, random: rand.New(rand.NewPCG(plan.Seed, 0))}
}

func (o *priorities) begin(r *run) bool {
	if o.runs > 0 {
		if o.runs >= o.Limit || r.over() {
			return false
		}
		o.length = max(o.length, r.progress.Steps)
	}
	if o.runs++; o.runs == 1 {
		r.goDeep()
	}
	clear(o.priority[:])
	// Nobody knows the depth of the fault, so each doubling of it gets an equal share.
	most := 2
	for most < int(o.length/stepsPerDrop) {
		most *= 2
	}
	o.drops, o.impulse = o.drops[:0], 4<<o.random.IntN(6)
	for range o.random.IntN(max(most>>o.random.IntN(4), 2) + 1) {
		o.drops = append(o.drops, o.random.Uint32N(o.length+1))
	}
	slices.Sort(o.drops)
	slices.Reverse(o.drops)
	r.start()
	return true
}

func (o *priorities) next(r *run) (Move, bool) {
	moves := r.moves(true)
	if len(moves) == 0 {
		return Move{}, false
	}
	for n := len(o.drops); n > 0 && o.drops[n-1] <= r.progress.Steps && r.last >= 0; n-- {
		o.drops, o.priority[r.last] = o.drops[:n-1], -int(r.progress.Steps)-1
	}
	best := -1
	for i, m := range moves {
		if o.priority[m.Thread] == 0 {
			o.priority[m.Thread] = 1 + o.random.IntN(1<<30)
		}
		if m.Choice == 0 && (best < 0 || o.priority[m.Thread] > o.priority[moves[best].Thread]) {
			best = i
		}
	}
	// The other moves are timeouts, signals, cancellations and answers but the plain one.
	if m := moves[o.random.IntN(len(moves))]; best < 0 || m.Choice != 0 && o.random.IntN(o.impulse) < 4 {
		return m, true
	}
	return moves[best], true
}
