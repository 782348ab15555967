package sched

import (
	"math/rand/v2"
	"slices"

	"github.com/pysync/pysync/internal/check/common/program"
)

// randomOrder is the order that runs a sample of schedules, of two kinds in turn.
type randomOrder struct {
	Plan
	random *rand.Rand
	runs   uint64
	rarity int // the odds against a timeout, a signal, a cancellation or a jump of the clock

	pct    pct
	odds   stepOdds
	choose func(r *run, moves []Move) int // returns the index of a plain move, or -1
}

func newRandomOrder(plan Plan) *randomOrder {
	random := rand.New(rand.NewPCG(plan.Seed, 0))
	return &randomOrder{Plan: plan, random: random, pct: pct{Rand: random}, odds: stepOdds{Rand: random}}
}

func (o *randomOrder) begin(r *run) bool {
	if o.runs == 0 {
		r.goDeep()
	} else if o.runs >= o.Limit || r.over() {
		return false
	}
	o.runs++
	if o.runs%2 == 1 {
		o.odds.draw()
		o.choose = o.odds.choose
	} else {
		o.pct.draw(r.progress.Steps)
		o.choose = o.pct.choose
	}
	o.rarity = 1 << o.random.IntN(7)
	r.start()
	return true
}

func (o *randomOrder) next(r *run) (Move, bool) {
	moves := r.moves(true)
	if len(moves) == 0 {
		return Move{}, false
	}
	plain := o.choose(r, moves)
	m := moves[o.random.IntN(len(moves))]
	if plain < 0 || m.Choice != 0 && o.random.IntN(o.rarity) == 0 {
		return m, true
	}
	return moves[plain], true
}

// pct is the scheduler of Burckhardt and others (2010). It gives the threads random priorities,
// and runs the highest that can. At a few random steps the running thread drops below all the
// others. With d-1 drops, it meets a fault that needs d orderings among n threads and k steps
// with a chance of at least 1/(n·k^(d-1)).
type pct struct {
	*rand.Rand
	priority [256]int // by Move.Thread; 0 until the thread is first seen
	drops    []uint32 // the steps at which they come, in order
}

// draw readies a schedule of about so many steps.
func (p *pct) draw(steps uint32) {
	clear(p.priority[:])
	// Nobody knows the depth of the fault, so each doubling of it gets an equal share.
	p.drops = p.drops[:0]
	for range p.IntN(min(2<<p.IntN(5), int(steps)) + 1) {
		p.drops = append(p.drops, p.Uint32N(steps+1))
	}
	slices.Sort(p.drops)
}

func (p *pct) choose(r *run, moves []Move) int {
	for ; len(p.drops) > 0 && p.drops[0] <= r.progress.Steps && r.last >= 0; p.drops = p.drops[1:] {
		p.priority[r.last] = -int(r.progress.Steps) - 1
	}
	best := -1
	for i, m := range moves {
		if p.priority[m.Thread] == 0 {
			p.priority[m.Thread] = 1 + p.IntN(1<<30)
		}
		if m.Choice == 0 && (best < 0 || p.priority[m.Thread] > p.priority[moves[best].Thread]) {
			best = i
		}
	}
	return best
}

// stepOdds is a scheduler that preempts at the same few kinds of step throughout a schedule. A loop
// gets to its fourth turn only if the same race is lost four times, which PCT's odds do not favour.
type stepOdds struct {
	*rand.Rand
	odds [program.NumOps][Body + 2]uint8 // of a preemption, in quarters, by call and step; last, its first step
}

func (h *stepOdds) draw() {
	rarity := 2 << h.IntN(3)
	clear(h.odds[:])
	for op := range h.odds {
		for step := range h.odds[op] {
			if h.IntN(rarity) == 0 {
				h.odds[op][step] = 1 << h.IntN(3)
			}
		}
	}
}

func (h *stepOdds) choose(r *run, moves []Move) int {
	plain := 0 // those come first
	for plain < len(moves) && moves[plain].Choice == 0 {
		plain++
	}
	t := int(moves[0].Thread)
	switch {
	case plain <= 1:
		return plain - 1
	case t != r.last:
		return h.IntN(plain)
	case r.busy(t):
		th := &r.threads[t]
		step := min(th.at.kind, Body)
		if !th.stepped {
			step = Body + 1
		}
		if h.IntN(4) < int(h.odds[th.call.Op][step]) {
			return 1 + h.IntN(plain-1)
		}
	case h.IntN(4) == 0: // a goroutine of a test or of a port makes no call to go by
		return 1 + h.IntN(plain-1)
	}
	return 0
}
