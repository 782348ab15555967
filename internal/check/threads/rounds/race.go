package rounds

import (
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/threads/port"
	"github.com/pysync/pysync/pure"
)

// A raceRun is all the rounds of one race. Its threads last for all of them, and the
// first is their leader: it makes the locks, starts each round, and judges it.
type raceRun struct {
	race     program.Race
	side     *port.Side
	rounds   int // that are to count
	threads  []*thread
	objects  []program.Object
	layouts  []port.Layout // the rounds take turns with these
	locks    port.Locks
	sleepers func() int
	// inGo says that the side sleeps as Go does, and keeps no thread of the OS.
	inGo bool
	// parallel says that threads are to be started at the same instant.
	parallel bool
	keeper   sleeper // see keepAwake

	verdict          chan *Failure // the leader's last word
	starting, living sync.WaitGroup

	together         atomic.Uint64
	stopped, resting atomic.Bool

	// Each of these is spun on or fought over, and so has a cache line to itself.
	round    counter // the present round, from 1
	released counter // the latest round whose set-up is over
	start    counter // see rendezvous
	finished counter // how many besides the leader have finished, in all rounds
	tickets  counter // orders the events of all threads
}

type counter struct {
	_ [128]byte
	atomic.Uint64
}

func newRaceRun(race program.Race, s *port.Side, rounds int) (*raceRun, error) {
	layouts, err := s.Layouts(race.Program)
	if err != nil {
		return nil, err
	}
	rand.Shuffle(len(layouts), reflect.Swapper(layouts))
	s.NewComplaint() // it is not this race's
	rr := &raceRun{
		race: race, side: s, rounds: rounds, objects: race.Objects(), layouts: layouts, locks: port.Locks{Side: s},
		sleepers: s.CountSleepers(callFrame, ""), inGo: s.Sleepers == nil,
		parallel: runtime.NumCPU() > 1 && len(race.Threads) > 1 && s.Widen == nil,
		keeper:   sleeper{wake: make(chan struct{}, 1)}, verdict: make(chan *Failure, len(race.Threads)),
	}
	rr.starting.Add(len(race.Threads))
	rr.living.Add(len(race.Threads))
	timed := slices.ContainsFunc(slices.Concat(race.Threads...), isBrief)
	for t, calls := range race.Threads {
		r := &thread{
			raceRun: rr, t: t, calls: calls, end: len(calls), sleeper: sleeper{wake: make(chan struct{}, 1)},
			delays: newDelayer(timed, rr.objects[0].Kind().IsWord()),
		}
		r.caller = port.Caller{
			Locks: &rr.locks, Number: t + 1, Ident: pure.NewIdent(), Step: r.inOnce, Starting: &rr.starting,
		}
		if t == 0 {
			r.first = 1 + slices.IndexFunc(calls, func(c program.Call) bool { return c.Op == program.Spawn })
			r.calls = slices.Concat(calls, race.After)
		}
		r.log = make(Log, 6*len(r.calls)) // room to see a once function run twice
		rr.threads = append(rr.threads, r)
	}
	return rr, nil
}

// layout returns that of the present round.
func (rr *raceRun) layout() port.Layout { return rr.layouts[rr.round.Load()%uint64(len(rr.layouts))] }

// widen has a side that can pause inside its calls do so or not. That is of use only while threads compete.
func (rr *raceRun) widen(on uintptr) {
	if rr.side.Widen != nil {
		rr.side.Widen(on)
	}
}

// isBrief reports whether c is to time out, or to be cancelled, after a moment.
func isBrief(c program.Call) bool { return c.Timeout == program.Brief || c.Op.Cancellable() }

func (rr *raceRun) progress() uint64 { return rr.tickets.Load() + rr.round.Load() }

func (rr *raceRun) stop() {
	rr.stopped.Store(true)
	rr.keeper.nudge()
	for _, r := range rr.threads {
		r.nudge()
	}
}

// events appends the present round's events to all, in order.
func (rr *raceRun) events(all Log) Log {
	for _, r := range rr.threads {
		r.mu.Lock()
		all = append(all, r.log[:r.logged.Load()]...)
		r.mu.Unlock()
	}
	slices.SortFunc(all, func(a, b Event) int { return int(a.ticket - b.ticket) })
	return all
}

// waiting returns how many threads are in a call, or 0 if another still has calls
// to make. brief says that one of the calls should time out soon.
func (rr *raceRun) waiting(events Log) (n int, brief bool) {
	calls := events.pending()
	for t, r := range rr.threads {
		if r.active.Load() && !slices.ContainsFunc(calls, func(e Event) bool { return e.Thread == t }) {
			return 0, false
		}
	}
	return len(calls), slices.ContainsFunc(calls, func(e Event) bool { return isBrief(*e.Call) })
}
