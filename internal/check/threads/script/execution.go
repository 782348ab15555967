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
	"github.com/pysync/pysync/internal/check/common/sched"
	"github.com/pysync/pysync/internal/check/report/verdict"
	"github.com/pysync/pysync/internal/check/threads/port"
	"github.com/pysync/pysync/internal/check/threads/rest"
	"github.com/pysync/pysync/pure"
)

// An execution is a fresh set of locks on one side, and threads to call them.
type execution struct {
	side     *port.Side
	attached bool // the threads have thread states
	layout   port.Layout
	locks    port.Locks
	words    [program.NumObjects]uint64 // as of the last rest
	actors   []*actor

	history sched.History
	broken  verdict.Symptom // the first promise that was
	// promisesOnly says that the side is not expected to do as C does.
	promisesOnly bool

	working         atomic.Int32 // how many actors are busy
	starting, alive sync.WaitGroup

	sleepers func() int
	procs    int // the GOMAXPROCS to go back to, or 0
	lastRest time.Time
	hung     bool

	ctx    context.Context // for the calls that can be cancelled
	cancel context.CancelFunc
}

func newExecution(s *port.Side, attached bool) (*execution, error) {
	free, err := s.Layouts(layout)
	if err != nil {
		return nil, err
	}
	x := &execution{
		side: s, attached: attached, layout: free[0], locks: port.Locks{Side: s},
		promisesOnly: !s.Features.Has(port.Exact),
	}
	if s.Spins { // or else each call would wait for Go to preempt a spinner
		x.procs = runtime.GOMAXPROCS(max(runtime.GOMAXPROCS(0), maxThreads+3))
	}
	x.locks.Place(x.layout, layout.Objects())
	x.sleepers = s.CountSleepers(busyFrame, idleFrame)
	s.NewComplaint()
	x.ctx, x.cancel = context.WithCancel(context.Background())
	if attached {
		x.starting.Add(maxThreads)
		x.actor(maxThreads - 1)
	}
	return x, nil
}

func (x *execution) actor(thread int) *actor {
	for len(x.actors) <= thread {
		a := &actor{execution: x, orders: make(chan func() result, 1)}
		a.Caller = port.Caller{
			Locks: &x.locks, Number: len(x.actors) + 1, Ident: pure.NewIdent(), Context: x.ctx, Once: a.runOnce,
			Starting: &x.starting,
		}
		x.actors = append(x.actors, a)
		x.alive.Add(1)
		go a.loop()
	}
	return x.actors[thread]
}

// How awaitRest looks at the threads.
const (
	quickLooks = 20 // before it starts to nap
	longestNap = 10 * time.Millisecond
	// overdue is after how many looks a sleeper with a brief timeout has lost its way out.
	overdue = 100
)

// awaitRest waits until the given actors have finished, and every other has finished
// or sleeps. A sleep that will time out looks like any other, hence the list.
// excused, if not nil, reports whether all that are left may wait, asleep or not.
func (x *execution) awaitRest(excused func() bool, finishing ...*actor) error {
	defer func() { x.lastRest = time.Now() }()
	start, looksAtSleep := time.Now(), 0
	for looks := 0; ; looks++ {
		for range 3 {
			runtime.Gosched()
		}
		if looks >= quickLooks {
			rest.Nap(min(time.Since(start)/4, longestNap))
		}
		finished := !slices.ContainsFunc(finishing, func(a *actor) bool { return a.busy.Load() })
		working, waited := int(x.working.Load()), time.Since(start)
		mayTimeOut := !finished && waited < 2*noticeable
		// A thread gets time to go to sleep, or in where it must not, until the side is known to spin.
		waitedEnough := x.side.Spins && looks > 0 || waited > 10*longestNap
		switch {
		case working == 0:
			return nil
		// Nobody becomes busy meanwhile. So if as many sleep afterwards as were
		// busy before, they are the same ones, and nobody is left to wake them.
		case !mayTimeOut && x.sleepers() == working:
			x.side.Spins = false
			looksAtSleep++
			if finished || looksAtSleep > overdue {
				return nil
			}
		case waitedEnough && excused != nil && excused():
			x.side.Spins = true
			return nil
		default:
			looksAtSleep = 0
		}
		if waited > x.side.Watchdog {
			return x.hang("a call has neither returned nor gone to sleep for good")
		}
	}
}

// hang ends the run, because the threads that caused it are still at work.
func (x *execution) hang(what string) error {
	x.hung = true
	return symptomError{verdict.Hang, fmt.Errorf("hang: after %v, %s", x.side.Watchdog, what)}
}

// pastFairness is longer than a mutex's waiter can be overtaken.
const pastFairness = time.Millisecond + 20*time.Microsecond

// do makes c, and returns what could be seen once all was at rest.
func (x *execution) do(c call) (seen observation) {
	if c.later {
		rest.Nap(pastFairness - time.Since(x.lastRest))
	}
	x.side.Calling(c.String())
	a := x.actor(c.thread)
	c.needsSecond = a.willNeedSecond(c)
	a.pending = x.begins(c)
	a.start(func() result { return a.perform(c) })

	exact := x.side.Features.Has(port.Exact)
	var excused func() bool
	if !exact { // that a waiter sleeps is no promise
		excused = func() bool {
			x.collect(&seen)
			return !x.anyPending(func(c call) bool { return !x.judges(c) || !x.mayWait(c) })
		}
	}
	var finishing []*actor
	for _, other := range x.actors {
		isCancelled := c.manner == cancels && other.pending != nil && other.pending.Op.Cancellable()
		if isCancelled || other == a && c.isBrief() {
			finishing = append(finishing, other)
		}
	}
	seen.hang = x.awaitRest(excused, finishing...)
	if seen.hang != nil {
		return seen
	}
	x.collect(&seen)
	if x.anyPending(func(c call) bool { return x.judges(c) && !x.mayWait(c) }) {
		x.breaks(verdict.LostWakeUp)
	}
	for _, d := range layout.Decls {
		o, word := d.Object, x.locks.Bits(d.Object)
		if exact && word != x.words[o] && !o.Kind().IsWord() {
			x.words[o], seen.changed = word, append(seen.changed, change{o, word})
		}
	}
	seen.complaint = x.side.NewComplaint()
	return seen
}

// collect adds to seen the calls that have returned.
func (x *execution) collect(seen *observation) {
	for _, a := range x.actors {
		if a.pending != nil && !a.busy.Load() {
			seen.add(a.result)
			x.returns(*a.pending, a.result)
			a.pending = nil
		}
	}
}

func (x *execution) anyPending(is func(call) bool) bool {
	return slices.ContainsFunc(x.actors, func(a *actor) bool { return a.pending != nil && is(*a.pending) })
}

// runAtOnce runs fn(0) to fn(n-1) at once, and returns the first complaint.
func (x *execution) runAtOnce(n int, fn func(i int, a *actor) error) error {
	complaints := make([]error, n)
	for i := range n {
		a := x.actor(i)
		a.start(func() result {
			complaints[i] = fn(i, a)
			return done
		})
	}
	err := x.awaitRest(nil)
	if err != nil {
		return err
	}
	for i, a := range x.actors {
		switch {
		case a.busy.Load():
			return symptomError{verdict.LostWakeUp, fmt.Errorf("t%d sleeps, and nobody is left to wake it", i+1)}
		case a.result.panicked:
			return symptomError{verdict.Panic, fmt.Errorf("t%d %s", i+1, a.result.text)}
		case complaints[i] != nil:
			return complaints[i]
		}
	}
	complaint := x.side.NewComplaint()
	if complaint != "" {
		return symptomError{verdict.Panic, errors.New(complaint)}
	}
	return nil
}

// close ends the actors if it can. Otherwise they stay as they are for good, and
// later executions keep away from the buckets that they may sleep in.
func (x *execution) close() {
	defer runtime.GOMAXPROCS(x.procs)
	x.unwind(func(c call) { x.do(c) })
	if x.working.Load() == 0 && !slices.ContainsFunc(x.actors, func(a *actor) bool { return a.inOnce }) {
		x.cancel()
		for _, a := range x.actors {
			close(a.orders)
		}
		x.alive.Wait()
		return
	}
	x.side.Strand(x.layout)
	for _, a := range x.actors {
		switch {
		case !a.busy.Load():
		case a.pending == nil || x.attached: // it may sleep anywhere
			x.side.Strand(x.layout, layout.Objects()...)
		default:
			x.side.Strand(x.layout, a.pending.On)
		}
	}
}
