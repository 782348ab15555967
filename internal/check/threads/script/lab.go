package script

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/report/verdict"
	"github.com/pysync/pysync/internal/check/threads/port"
	"github.com/pysync/pysync/pure"
)

// A lab is a fresh set of cells on one side, and threads to call them.
type lab struct {
	side        *port.Side
	withThreads bool
	buckets     [groups]uintptr
	locks       port.Locks
	bits        [program.NumObjects]uint64 // as of the last rest
	// passing marks a mutex that has been unlocked for a waiter which has not
	// returned: it may have been handed the mutex, and be waiting for its section.
	passing [program.NumObjects]bool
	actors  []*actor

	holders holders
	// apart says that the side is not expected to do as C does, only to keep its promises.
	apart bool

	busy  atomic.Int32
	calls atomic.Uint64 // that have succeeded in a crowd
	alive sync.WaitGroup

	sleepers   func() int
	complaints int
	procs      int // the GOMAXPROCS to go back to, or 0
	lastRest   time.Time
	hung       bool

	waits  context.Context // for the one call that can be cancelled
	cancel context.CancelFunc
}

func newLab(s *port.Side, withThreads bool) (*lab, error) {
	l := &lab{side: s, withThreads: withThreads, locks: port.Locks{Side: s}, apart: !s.Features.Has(port.Exact)}
	next, bad := uintptr(0), s.Stranded()
	for group := range l.buckets {
		for next < program.Buckets && bad[next] {
			next++
		}
		if next == program.Buckets {
			return nil, port.ErrNoBuckets
		}
		l.buckets[group], next = next, next+1
	}
	if s.Spins { // or else each step would wait for Go to preempt a spinner
		l.procs = runtime.GOMAXPROCS(max(runtime.GOMAXPROCS(0), crowdSize+2))
	}
	createCells(&l.locks, l.buckets)
	l.sleepers = s.CountSleepers(busyFrame, idleFrame)
	s.ComplaintSince(&l.complaints)
	l.waits, l.cancel = context.WithCancel(context.Background())
	return l, nil
}

func (l *lab) actor(thread int) *actor {
	for len(l.actors) <= thread {
		a := &actor{lab: l, orders: make(chan func() result, 1)}
		a.Caller = port.Caller{Locks: &l.locks, Number: len(l.actors) + 1, Ident: pure.NewIdent(), Context: l.waits, Once: a.runOnce}
		l.actors = append(l.actors, a)
		l.alive.Add(1)
		go a.live(l.withThreads)
	}
	return l.actors[thread]
}

// call makes a call that does not wait, on the lab's own goroutine.
func (l *lab) call(op program.Op, on program.Object) int64 {
	return (&port.Caller{Locks: &l.locks}).Perform(&program.Call{Op: op, On: on})
}

// settle waits until the given actors have finished, and every other has finished
// or sleeps. A sleep that will time out looks like any other, hence the list. But
// timeouts are brief, so one that sleeps on and on has lost its way out.
// excused, if not nil, reports whether all that are left may wait, asleep or not.
func (l *lab) settle(excused func() bool, finishing ...*actor) error {
	start := time.Now()
	calls, moved := l.calls.Load(), start                  // the watchdog times a call, and not a whole crowd
	const longestNap, overdue = 10 * time.Millisecond, 100 // naps
	for tries, asleep := 0, 0; ; tries++ {
		if tries < 20 {
			for range 3 {
				runtime.Gosched()
			}
		} else {
			time.Sleep(min(time.Since(start)/4, longestNap))
		}
		// Nobody becomes busy meanwhile. So if as many sleep afterwards as were
		// busy before, they are the same ones, and nobody is left to wake them.
		finished := !slices.ContainsFunc(finishing, func(a *actor) bool { return a.busy.Load() })
		busy := int(l.busy.Load())
		if asleep++; busy > 0 && (!finished && time.Since(start) < 4*longestNap || l.sleepers() != busy) {
			asleep = 0
		}
		if asleep > 0 && busy > 0 {
			l.side.Spins = false
		}
		// A thread gets time to go to sleep, or in where it must not, until the side is known to spin.
		spins := excused != nil && asleep == 0 && (l.side.Spins && tries > 0 || time.Since(start) > 10*longestNap) && excused()
		if busy == 0 || asleep > 0 && finished || asleep > overdue || spins {
			l.lastRest, l.side.Spins = time.Now(), l.side.Spins || spins
			return nil
		}
		if now := l.calls.Load(); now != calls {
			calls, moved = now, time.Now()
		}
		if time.Since(moved) > l.side.Watchdog {
			return l.hang("a call has neither returned nor gone to sleep for good")
		}
	}
}

// hang ends the run, because the threads that caused it are still at work.
func (l *lab) hang(what string) error {
	l.hung = true
	return symptomError{verdict.Hang, fmt.Errorf("hang: after %v, %s", l.side.Watchdog, what)}
}

// pastFairness is longer than a mutex's waiter can be overtaken.
const pastFairness = time.Millisecond + 20*time.Microsecond

// do performs s, and returns what could be seen once all was at rest.
func (l *lab) do(s step) (seen observation) {
	if s.later {
		time.Sleep(pastFairness - time.Since(l.lastRest))
	}
	if s.op.frees && l.waiting(s.on) > 0 {
		l.passing[s.on] = true
	}
	l.side.Calling(s.String())
	a := l.actor(s.thread)
	a.pending, a.tangled = &s, s.op.tangles != nil && s.op.tangles(a, s)
	a.want, a.resultKnown = l.holders.begin(s)
	a.tell(func() result { return s.perform(a) })
	// collect notes the calls that have returned, and reports whether the rest may wait.
	collect := func() bool {
		for _, other := range l.actors {
			if other.pending != nil && !other.busy.Load() {
				if seen.returned = append(seen.returned, other.result); other != a {
					l.passing[other.pending.on] = false
				}
				l.holders.end(other)
				other.pending, other.tangled = nil, false
			}
		}
		return !slices.ContainsFunc(l.actors, func(a *actor) bool { return a.pending != nil && l.judges(*a.pending) && !l.mayWait(a) })
	}
	var excused func() bool
	if !l.side.Features.Has(port.Exact) { // that a waiter sleeps is no promise
		excused = func() bool {
			return collect() && !slices.ContainsFunc(l.actors, func(a *actor) bool { return a.pending != nil && !l.judges(*a.pending) })
		}
	}
	if seen.hang = l.settle(excused, l.finishing(s)...); seen.hang != nil {
		return seen
	}
	l.holders.expect(collect(), verdict.LostWakeUp)
	slices.SortFunc(seen.returned, func(a, b result) int { return a.thread - b.thread })
	for _, c := range cells {
		if bits := l.locks.Bits(c.object); bits != l.bits[c.object] && !c.object.Kind().IsWord() && l.side.Features.Has(port.Exact) {
			l.bits[c.object], seen.changed = bits, append(seen.changed, change{c, bits})
		}
	}
	seen.complaint = l.side.ComplaintSince(&l.complaints)
	return seen
}

// finishing returns the actors that must have returned before s is over.
func (l *lab) finishing(s step) (actors []*actor) {
	for _, a := range l.actors {
		if a.pending != nil && (a.pending.op.brief || s.op == cancel && a.pending.op.call.Op.Cancellable()) {
			actors = append(actors, a)
		}
	}
	return actors
}

// crowd runs fn(0) to fn(n-1) at once, and returns the first complaint. timed says
// that they sleep with short timeouts, so that a lost wake-up takes longer to tell.
func (l *lab) crowd(n int, timed bool, fn func(i int, a *actor) error) error {
	complaints := make([]error, n)
	for i := range n {
		a := l.actor(i)
		a.tell(func() result {
			complaints[i] = fn(i, a)
			return done
		})
	}
	var finishing []*actor
	if timed {
		finishing = l.actors
	}
	if err := l.settle(nil, finishing...); err != nil {
		return err
	}
	for i, a := range l.actors[:n] {
		switch {
		case a.busy.Load():
		case a.result.panicked:
			return symptomError{verdict.Panic, fmt.Errorf("t%d: %s", i, a.result.text)}
		case complaints[i] != nil:
			return fmt.Errorf("t%d: %w", i, complaints[i])
		}
	}
	if asleep := l.busy.Load(); asleep > 0 {
		return symptomError{verdict.LostWakeUp, fmt.Errorf("%d of %d threads sleep, and none is left to wake them: a lost wake-up or a deadlock", asleep, n)}
	}
	if complaint := l.side.ComplaintSince(&l.complaints); complaint != "" {
		return symptomError{verdict.Panic, errors.New(complaint)}
	}
	return nil
}

// close ends the actors if it can. Otherwise they stay as they are for good, and
// later labs keep away from the buckets that they may sleep in.
func (l *lab) close() {
	defer runtime.GOMAXPROCS(l.procs)
	l.unwind(func(s step) { l.do(s) })
	if l.busy.Load() == 0 && !slices.ContainsFunc(l.actors, func(a *actor) bool { return a.inOnce }) {
		l.cancel()
		for _, a := range l.actors {
			close(a.orders)
		}
		l.alive.Wait()
		return
	}
	l.side.Strand()
	for _, a := range l.actors {
		for group, bucket := range l.buckets {
			known := a.pending != nil && a.pending.on != program.None && !l.withThreads
			if a.busy.Load() && (!known || cellOf(a.pending.on).group == group) {
				l.side.Strand(bucket)
			}
		}
	}
}
