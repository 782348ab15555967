package rounds

import (
	"runtime"
	"slices"
	"sync/atomic"

	"github.com/pysync/pysync/internal/check/program"
)

// A heat is all the rounds of one race. Its threads last for all of them, and the
// first is their leader: it makes the locks, starts each round, and judges it.
type heat struct {
	race    program.Race
	subject Subject
	opts    Options
	runners []*runner
	objects []program.Object
	// parallel says that threads are to be started at the same instant.
	parallel bool
	keeper   sleeper // see keepAwake

	verdict chan *Failure // the leader's last word
	left    chan struct{} // gets a token from each thread as it ends

	together                    atomic.Uint64
	stopped, cancelled, resting atomic.Bool

	// Each of these is spun on or fought over, and so has a cache line to itself.
	round    counter // the present round, from 1
	released counter // the latest round whose set-up is over
	start    counter // see lineUp
	finished counter // how many besides the leader have finished, in all rounds
	tickets  counter // orders the events of all threads
}

type counter struct {
	_ [128]byte
	atomic.Uint64
}

func newHeat(race program.Race, subject Subject, opts Options) *heat {
	h := &heat{
		race: race, subject: subject, opts: opts, objects: race.Objects(),
		parallel: runtime.NumCPU() > 1 && !opts.Widened, keeper: sleeper{wake: make(chan struct{}, 1)},
		verdict: make(chan *Failure, len(race.Threads)), left: make(chan struct{}, len(race.Threads)),
	}
	timed := slices.ContainsFunc(slices.Concat(race.Threads...), isBrief)
	for t, calls := range race.Threads {
		r := &runner{heat: h, t: t, calls: calls, end: len(calls), sleeper: sleeper{wake: make(chan struct{}, 1)}, aim: newAim(timed, h.objects[0].Kind().IsWord())}
		if t == 0 {
			r.first = 1 + slices.IndexFunc(calls, func(c program.Call) bool { return c.Op == program.Spawn })
			r.calls = slices.Concat(calls, race.After)
		}
		r.log = make([]atomic.Uint64, eventsPerCall*len(r.calls))
		h.runners = append(h.runners, r)
	}
	return h
}

func isBrief(c program.Call) bool { return c.Op.Timed() && c.Timeout == program.Brief }

func (h *heat) progress() uint64 { return h.tickets.Load() + h.round.Load() }

func (h *heat) stop() {
	h.stopped.Store(true)
	h.keeper.nudge()
	for _, r := range h.runners {
		r.nudge()
	}
}
