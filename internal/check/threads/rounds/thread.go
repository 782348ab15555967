package rounds

import (
	"context"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/report/verdict"
	"github.com/pysync/pysync/internal/check/threads/port"
	"github.com/pysync/pysync/internal/check/threads/rest"
)

// A thread is one thread of a raceRun.
type thread struct {
	*raceRun
	t int
	// calls[:first] are the set-up, and calls[end:] come after the race.
	calls      []program.Call
	first, end int

	caller  port.Caller
	index   int          // of the call under way
	current program.Call // that call, with this round's timeout
	delays  delayer
	scratch Log

	panicked bool

	// Other threads read these. Nobody contends for the mutex while a round gets on.
	mu     sync.Mutex
	log    Log          // this round's
	logged atomic.Int32 // how much of it is in use
	active atomic.Bool  // it has calls to make that wait for no other thread
	sleeper
}

func (r *thread) live(ctx context.Context) {
	defer r.living.Done()
	defer func() {
		p := recover()
		if p != nil { // in a factory, in Bits, or for want of a thread state
			r.verdict <- &Failure{Symptom: verdict.Panic, Summary: fmt.Sprint("the port panics between calls: ", p)}
		}
	}()
	r.caller.Serve(r.race.Attached, func() {
		if r.t == 0 {
			r.verdict <- r.lead(ctx)
		} else {
			r.follow()
		}
	})
}

func (r *thread) lead(ctx context.Context) *Failure {
	wanted, followers := uint64(r.rounds), uint64(len(r.threads)-1)
	spare := wanted/spareShare + 1
	for round, alone := uint64(1), 0; r.together.Load() < wanted && spare > 0 && ctx.Err() == nil; round++ {
		for _, other := range r.threads {
			other.logged.Store(0)
		}
		r.round.Store(round)
		r.keeper.nudge()
		r.locks.Place(r.layout(), r.objects)
		r.active.Store(true)
		r.run(0, max(r.first-1, 0))
		r.widen(1)
		r.start.Store(nobody)
		for _, other := range r.threads[1:] {
			other.active.Store(true)
		}
		r.released.Store(round)
		for _, other := range r.threads[1:] {
			other.nudge()
		}
		together := r.compete(round)
		finished := r.await(&r.finished, round*followers)
		r.widen(0)
		if !finished {
			return nil
		}
		r.active.Store(true)
		r.scratch = r.events(r.scratch[:0])
		after := func() Log { r.run(r.end, len(r.calls)); return r.events(r.scratch[:0]) }
		failure := r.scratch.Judge(r.side, r.objects, r.locks.Bits, after)
		if failure != nil {
			return failure
		}
		if together || !r.parallel {
			alone = 0
			r.together.Add(1)
		} else {
			spare, alone = spare-1, alone+1
			switch alone % 4 {
			case 2:
				migrate()
			case 0:
				r.rest()
			}
		}
	}
	return nil
}

func (r *thread) follow() {
	for round := uint64(1); r.await(&r.released, round); round++ {
		r.compete(round)
		r.finished.Add(1)
		r.threads[0].nudge()
	}
}

// compete runs r's part of a round, and reports whether another thread started with it.
func (r *thread) compete(round uint64) (together bool) {
	// Each thread is the late one in turn, and the one before it is its rival.
	n := uint64(len(r.threads))
	late, rival := round%n == uint64(r.t), r.threads[(uint64(r.t)+n-1)%n]
	plan := r.delays.next(round/n, late)
	var before uint64
	if plan.mark == atChange {
		before = r.locks.Bits(r.objects[0])
	}

	together = r.parallel && r.rendezvous()
	r.pause(plan.delay)
	if plan.mark != nowhere && together {
		passed := int(rival.logged.Load()) >= rival.firstReturn()
		r.delays.correct(plan.mark, passed || plan.mark == atChange && r.locks.Bits(r.objects[0]) != before)
	}
	r.run(r.first, r.end)
	r.active.Store(false)
	return together
}

// pause spins. Beside a widened side, whose own pauses are sleeps, it now and
// then sleeps for about as long instead. With one processor, it can only give way.
func (r *thread) pause(turns int) {
	switch {
	case r.parallel:
		r.delays.spin(turns)
	case r.delays.random.IntN(4) != 0:
	case r.side.Widen != nil:
		rest.Nap(time.Duration(1 + r.delays.random.Int64N(int64(100*time.Microsecond))))
	default:
		runtime.Gosched()
	}
}

// firstReturn is how many events r has logged when its first racing call that is no
// Store has returned.
func (r *thread) firstReturn() int {
	if r.calls[r.first].Op == program.Store {
		return 4
	}
	return 2*max(r.first-1, 0) + 2
}

// run makes calls[from:to], until one panics.
func (r *thread) run(from, to int) {
	defer func() {
		p := recover()
		if p != nil {
			r.panicked = true
			r.note(Event{Phase: Panics, Text: p})
		}
	}()
	var store *program.Call
	for r.index = from; r.index < to && !r.panicked; r.index++ {
		r.current = r.calls[r.index]
		if isBrief(r.current) {
			r.current.Timeout = r.delays.timeout
		}
		if r.index > r.first && r.index < r.end && store == nil {
			r.pause(r.delays.hold())
		}
		r.note(Event{Phase: Begins})
		// A Store and the wake-up after it race a Park only if nothing comes between them.
		if r.current.Op == program.Store {
			r.note(Event{Phase: Returns, Result: program.OK})
			store = &r.calls[r.index]
			continue
		}
		result := r.call(store)
		store = nil
		r.note(Event{Phase: Returns, Result: result})
		if (result == program.OK) == r.current.SkipIfOK {
			r.index += r.current.Skip
		}
	}
}

//go:noinline
func (r *thread) call(store *program.Call) int64 {
	if store != nil {
		r.caller.Perform(store)
	}
	if r.current.Op.Cancellable() {
		// With a deadline, a lock could fairly give up just before the context knows that it is done.
		ctx, cancel := context.WithCancel(context.Background())
		defer cancel()
		defer time.AfterFunc(r.current.Timeout, cancel).Stop()
		r.caller.Context = ctx
	}
	return r.caller.Perform(&r.current)
}

// inOnce is the function of a Do. It does nothing before a Store.
func (r *thread) inOnce(c *program.Call) {
	if c.Op != program.Do {
		return
	}
	r.note(Event{Phase: BodyStarts})
	if r.index < r.end {
		r.pause(r.delays.sweep())
	}
	r.note(Event{Phase: BodyEnds})
}

// note logs an event of the call under way. A once function that runs for ever makes no progress.
func (r *thread) note(e Event) {
	r.mu.Lock()
	defer r.mu.Unlock()
	n := r.logged.Load()
	if int(n) < len(r.log) {
		e.Thread, e.Call, e.ticket = r.t, &r.calls[r.index], r.tickets.Add(1)
		r.log[n] = e
		r.logged.Store(n + 1)
	}
}
