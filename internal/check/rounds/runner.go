package rounds

import (
	"fmt"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/pysync/pysync/internal/check/program"
)

// A runner is one thread of a heat.
type runner struct {
	*heat
	t int
	// calls[:first] are the set-up, and calls[end:] come after the race.
	calls      []program.Call
	first, end int

	perform func(*program.Call) int64
	index   int          // of the call under way
	current program.Call // that call, with this round's timeout
	aim     aim
	scratch []event

	// Other threads read these.
	log      []atomic.Uint64 // this round's events, packed
	logged   atomic.Int32
	owes     atomic.Bool            // it has calls to make that wait for no other runner
	panicked atomic.Pointer[string] // with what
	sleeper
}

func (r *runner) live() {
	defer func() {
		if p := recover(); p != nil { // in a factory, in Bits, or for want of a thread state
			r.verdict <- &Failure{Symptom: Panic, Summary: fmt.Sprint("the port panics between calls: ", p)}
		}
		r.left <- struct{}{}
	}()
	r.subject.Thread(r.t, r.inOnce, func(perform func(*program.Call) int64) {
		if r.perform = perform; r.t == 0 {
			r.verdict <- r.lead()
		} else {
			r.follow()
		}
	})
}

func (r *runner) lead() *Failure {
	wanted, followers := uint64(r.opts.Rounds), uint64(len(r.runners)-1)
	spare := wanted/spareShare + 1
	for round, alone := uint64(1), 0; r.together.Load() < wanted && spare > 0 && !r.cancelled.Load(); round++ {
		for _, other := range r.runners {
			other.logged.Store(0)
		}
		r.round.Store(round)
		r.keeper.nudge()
		r.subject.Fresh()
		r.owes.Store(true)
		r.run(0, max(r.first-1, 0))
		r.start.Store(nobody)
		for _, other := range r.runners[1:] {
			other.owes.Store(true)
		}
		r.released.Store(round)
		for _, other := range r.runners[1:] {
			other.nudge()
		}
		together := r.compete(round)
		if !r.await(&r.finished, round*followers) {
			return nil
		}
		r.owes.Store(true)
		if failure := r.judge(); failure != nil {
			return failure
		}
		if together || !r.parallel {
			alone = 0
			r.together.Add(1)
		} else if spare, alone = spare-1, alone+1; alone%4 == 2 {
			hop()
		} else if alone%4 == 0 {
			r.rest()
		}
	}
	return nil
}

func (r *runner) follow() {
	for round := uint64(1); r.await(&r.released, round); round++ {
		r.compete(round)
		r.finished.Add(1)
		r.runners[0].nudge()
	}
}

// compete runs r's part of a round, and reports whether another thread started with it.
func (r *runner) compete(round uint64) (together bool) {
	// Each thread is the late one in turn, and the one before it is its rival.
	n := uint64(len(r.runners))
	late, rival := round%n == uint64(r.t), r.runners[(uint64(r.t)+n-1)%n]
	shot := r.aim.next(round/n, late)
	var before uint64
	if shot.mark == atChange {
		before = r.subject.Word(r.objects[0])
	}

	together = r.parallel && r.lineUp()
	r.pause(shot.delay)
	if shot.mark != nowhere && together {
		passed := int(rival.logged.Load()) >= rival.firstReturn()
		r.aim.correct(shot.mark, passed || shot.mark == atChange && r.subject.Word(r.objects[0]) != before)
	}
	r.run(r.first, r.end)
	r.owes.Store(false)
	return together
}

// pause spins. Beside a widened subject, whose own pauses are sleeps, it now and
// then sleeps for about as long instead. With one processor, it can only give way.
func (r *runner) pause(turns int) {
	switch {
	case r.parallel:
		r.aim.spin(turns)
	case r.aim.random.IntN(4) != 0:
	case r.opts.Widened:
		doze(time.Duration(1 + r.aim.random.Int64N(int64(100*time.Microsecond))))
	default:
		runtime.Gosched()
	}
}

// firstReturn is how many events r has logged when its first racing call that is no
// Store has returned.
func (r *runner) firstReturn() int {
	if r.calls[r.first].Op == program.Store {
		return 4
	}
	return 2*max(r.first-1, 0) + 2
}

// run makes calls[from:to], until one panics.
func (r *runner) run(from, to int) {
	defer func() {
		if p := recover(); p != nil {
			text := fmt.Sprint(p)
			r.panicked.Store(&text)
			r.note(panics, 0)
		}
	}()
	var store *program.Call
	for r.index = from; r.index < to && r.panicked.Load() == nil; r.index++ {
		if r.current = r.calls[r.index]; isBrief(r.current) {
			r.current.Timeout = r.aim.timeout
		}
		if r.index > r.first && r.index < r.end && store == nil {
			r.pause(r.aim.hold())
		}
		r.note(begins, 0)
		// A Store and the wake-up after it race a Park only if nothing comes between them.
		if r.current.Op == program.Store {
			r.note(returns, program.OK)
			store = &r.calls[r.index]
			continue
		}
		result := r.call(store)
		store = nil
		r.note(returns, result)
		if (result == program.OK) == r.current.SkipIfOK {
			r.index += r.current.Skip
		}
	}
}

//go:noinline
func (r *runner) call(store *program.Call) int64 {
	if store != nil {
		r.perform(store)
	}
	return r.perform(&r.current)
}

func (r *runner) inOnce() {
	r.note(bodyStarts, 0)
	if r.index < r.end {
		r.pause(r.aim.sweep())
	}
	r.note(bodyEnds, 0)
}
