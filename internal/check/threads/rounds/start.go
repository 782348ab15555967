package rounds

import (
	"runtime"
	"sync/atomic"
	"time"

	"github.com/pysync/pysync/internal/check/threads/port"
)

// This file makes threads start together. Waking a thread of the OS takes a hundred times
// as long as a round, so they wait by spinning, but never for long: on a busy
// machine, the thread that they wait for may need the same processor.

// Prepare gives the process the number of Go processors that rounds need, until
// restore is called.
func Prepare(s *port.Side) (restore func()) {
	usual := runtime.GOMAXPROCS(0)
	wanted := max(usual, 4) // a goroutine that sleeps in C keeps its processor for a while
	if s.Sleepers == nil {
		wanted = 2 // an idle one would be woken at every yield
	}
	if wanted == usual {
		return func() {}
	}
	runtime.GOMAXPROCS(wanted)
	return func() { runtime.GOMAXPROCS(usual) }
}

// keepAwake stands in for a goroutine that sleeps, so that its thread does not. The
// goroutine is then back within a microsecond, and its timeout fires on time.
func (rr *raceRun) keepAwake() {
	const patience = 2000 // yields in one round
	for round, idle := uint64(0), 0; !rr.stopped.Load(); runtime.Gosched() {
		now := rr.round.Load()
		if now != round {
			round, idle = now, 0
		} else {
			idle++
			if idle > patience || rr.resting.Load() {
				rr.nap(&rr.keeper, &rr.round, round+1)
			}
		}
	}
}

// rest takes every thread off its processor for a moment. The OS then places them
// anew, and give them time.
func (rr *raceRun) rest() {
	rr.resting.Store(true)
	time.Sleep(100 * time.Microsecond)
	rr.resting.Store(false)
}

// The values of raceRun.start.
const (
	nobody  = iota
	offered // a thread is spinning there
	met     // a second one has met it
	apart   // one has given up, and started alone
)

const spins = 1000 // loads between two yields: under a microsecond

// rendezvous waits until a second thread is at the start at the same instant, and
// reports whether one came. A third does not wait.
func (r *thread) rendezvous() bool {
	patience := 100 // tries; as long as it takes to wake a thread
	if r.inGo {
		patience = 25
	}
	for range patience {
		if r.start.CompareAndSwap(nobody, offered) {
			for i := 0; i < 2*spins && r.start.Load() == offered; i++ {
			}
			r.start.CompareAndSwap(offered, nobody)
		} else {
			r.start.CompareAndSwap(offered, met)
		}
		state := r.start.Load()
		if state >= met {
			return state == met
		}
		r.yield()
	}
	for r.start.Load() < met && !r.start.CompareAndSwap(nobody, apart) {
		r.start.CompareAndSwap(offered, met)
	}
	return r.start.Load() == met
}

// yield lets a goroutine run that this one has woken, and that is queued behind it.
func (r *thread) yield() {
	if r.inGo {
		runtime.Gosched()
	}
}

// await waits until c is at least want, or reports that the run has been stopped.
func (r *thread) await(c *counter, want uint64) bool {
	const patience = 32
	for try := 0; try < patience && r.parallel && c.Load() < want && !r.resting.Load(); try++ {
		r.yield()
		for i := 0; i < spins && c.Load() < want; i++ {
		}
	}
	if c.Load() < want {
		r.nap(&r.sleeper, c, want)
	}
	return !r.stopped.Load()
}

// A sleeper is a goroutine that has stopped spinning.
type sleeper struct {
	napping atomic.Bool
	wake    chan struct{} // with room for one
}

// nap waits until c is at least want, or the run has been stopped. Whoever brings
// either about must then nudge s.
func (rr *raceRun) nap(s *sleeper, c *counter, want uint64) {
	s.napping.Store(true)
	for c.Load() < want && !rr.stopped.Load() {
		<-s.wake
	}
	s.napping.Store(false)
}

func (s *sleeper) nudge() {
	if s.napping.Load() {
		select {
		case s.wake <- struct{}{}:
		default:
		}
	}
}
