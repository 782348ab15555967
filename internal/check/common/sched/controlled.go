package sched

import (
	"slices"

	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/program"
)

// A Controlled side need not take C's steps. It keeps its own locks, queues and clock,
// and may start goroutines, which are numbered after the program's threads. The
// scheduler knows only which moves it offers, and the calls and their results.
//
// Its Call and Resume return one event: Body, Return, Refuse, Panic, or Store for
// any other stop. Resume's answer is the Choice. After a finding it cannot be used again,
// because nothing can put its global state back.
type Controlled interface {
	Side

	// Offers appends the moves that are possible now, in the order of their threads.
	Offers(list []Offer) []Offer
	// Look brings the memory that Locate gave up to date. atEnd says that no move is left.
	Look(atEnd bool)
	// Early reports whether t's latest call has returned long before its timeout.
	Early(t int) bool
	// Stranded reports whether t's latest call was left with only its timeout to wake it.
	Stranded(t int) bool
	// Lines returns what has happened since it was last called, if Reset asked for that.
	Lines() []Line
	// Blocked returns a line for each thread that cannot go on.
	Blocked() []Line
}

// A Test is a Controlled side that runs a function in place of a program's calls. All its goroutines
// count as threads, and it offers no move once something has gone wrong.
type Test interface {
	// Fault is called when no move is left.
	Fault() fault.Fault
}

// An Offer is a move that a Controlled side can make.
type Offer struct {
	Move
	Kind OfferKind
	// Costly makes an answer, which must not be the first, count as a preemption.
	Costly bool
}

// An OfferKind says how an Offer counts.
type OfferKind uint8

// The kinds.
const (
	Steps   OfferKind = iota // the thread is ready
	Answers                  // it has asked a question, and keeps its turn
	Wakes                    // a timer ends its sleep
	GivesUp                  // likewise, but if that is all that can happen, a wake-up was lost
	Polls                    // it polls or spins on, which is tried only when nothing else can happen
)

// Answer returns the choice that stands for the answer i.
func Answer(i int) Choice {
	if i == 0 {
		return 0
	}
	return firstInstant + Choice(i-1)
}

// Number is the inverse of Answer.
func (c Choice) Number() int {
	if c == 0 {
		return 0
	}
	return int(c-firstInstant) + 1
}

// controlledRules is the rules for a Controlled side.
type controlledRules struct {
	*run
	side     Controlled
	test     Test    // the same, or nil
	offers   []Offer // the latest
	due      int     // likewise
	served   int     // the program's thread that ran last, or -1
	overlaps [program.MaxThreads]bool
}

func newControlledRules(r *run, side Controlled) *controlledRules {
	test, ok := side.(Test)
	if ok {
		r.longest = MaxMoves
	}
	return &controlledRules{run: r, side: side, test: test}
}

func (r *controlledRules) finished() bool {
	return r.test == nil && !slices.ContainsFunc(r.threads[:], func(th thread) bool { return th.call != nil })
}

func (r *controlledRules) moves(list []Move, mayPreempt bool) []Move {
	if r.last < len(r.program.Threads) {
		r.served = r.last
	}
	r.offers = r.side.Offers(r.offers[:0])
	r.due = r.goesOn()
	if r.due >= 0 {
		list = append(list, Move{Thread: uint8(r.due)})
		if !mayPreempt {
			return list
		}
	}
	for _, o := range r.offers {
		if o.Kind == Answers && (mayPreempt || !o.Costly) || o.Kind == Steps && int(o.Thread) != r.due {
			list = append(list, o.Move)
		}
	}
	alive := len(list) > 0
	for _, o := range r.offers {
		if o.Kind == Wakes || o.Kind == GivesUp {
			list, alive = append(list, o.Move), alive || o.Kind == Wakes
		}
	}
	switch {
	case r.finished():
		return list[:min(len(list), 1)] // the port's own goroutines come to rest in one order
	case alive:
		return list
	}
	// Those who poll take turns.
	next := -1
	for i, o := range r.offers {
		if o.Kind == Polls && (next < 0 || int(r.offers[next].Thread) <= r.last && int(o.Thread) > r.last) {
			next = i
		}
	}
	if next < 0 {
		return list[:0]
	}
	return append(list[:0], r.offers[next].Move)
}

// goesOn returns the thread that goes on unless it is preempted, or -1. The port's own
// goroutines count as working for the program's thread that ran last, like calls that
// it makes. If every switch among them were free, no bound would hold the schedules.
func (r *controlledRules) goesOn() int {
	due := -1
	for _, o := range r.offers {
		t := int(o.Thread)
		switch {
		case o.Kind != Steps:
		case t == r.last:
			return t
		case r.test != nil:
		case t == r.served, t >= len(r.program.Threads) && due < len(r.program.Threads):
			due = t
		}
	}
	return due
}

func (r *controlledRules) perform(m Move) {
	t, preempts := int(m.Thread), false
	if r.offers[0].Kind == Answers {
		preempts = slices.Contains(r.offers, Offer{m, Answers, true})
	} else {
		preempts, r.last = r.due >= 0 && t != r.due, t
		r.progress.Steps++
		if r.busy(t) {
			r.step(t)
		}
	}
	if preempts {
		r.progress.Preemptions++
	}
	first := 0
	if r.tracer != nil {
		first = len(r.tracer.lines)
	}
	if r.busy(t) {
		r.resume(t, int64(m.Choice))
	} else {
		e := r.side.Resume(t, int64(m.Choice), r.now)[0]
		r.narrate()
		if e.Kind == Panic {
			r.fail(t, fault.GoroutineAborts.With(r.side.Reason(e)))
		}
	}
	if r.tracer != nil && first < len(r.tracer.lines) {
		r.tracer.lines[first].Preempts = preempts
	}
}

func (r *controlledRules) step(t int) {
	th, m := &r.threads[t], &r.monitor
	c := th.call
	if c.Op == program.EndRead && !th.stepped {
		r.overlaps[t] = m.writtenSince(t, c.On)
	}
	r.beginCall(t)
	if th.at.kind == Body {
		m.BodyEnds(th.call)
	}
}

// A port may make more steps after the one that decides a read, so the read counts as
// overlapping only a write that surely came between its two calls.
func (r *controlledRules) judge(t int, result int64) {
	c := r.threads[t].call
	switch {
	case c.Op.Cancellable() && result < 0: // which is what the caller makes of an error that it has not caused
		r.check(t, fault.NotCancelled)
	case c.Op.Timed() && result == program.No && r.side.Early(t):
		r.check(t, fault.NotTimedOut)
	case c.Op.Timed() && result == program.No && r.side.Stranded(t):
		r.check(t, fault.Deadlock)
	}
	wrong := r.monitor.returned(t, c, result)
	if c.Op == program.BeginRead && result%2 == 0 || c.Op == program.EndRead && !r.overlaps[t] {
		return
	}
	r.check(t, wrong)
}

func (r *controlledRules) look() {
	if r.test != nil {
		f := r.test.Fault()
		if f.Kind != fault.None {
			r.fail(r.last, f)
		}
	}
	r.side.Look(r.finished())
	for _, region := range r.first.regions {
		// A word that does not show its holders breaks no promise, and is left to the comparison with C.
		o := region.object
		if read(region.base, 8) == 0 {
			r.monitor.owner[o], r.monitor.count[o] = 0, 0
		}
	}
}

func (r *controlledRules) narrate() {
	tr := r.tracer
	if tr != nil {
		tr.lines = append(tr.lines, r.side.Lines()...)
		r.side.Look(false)
		tr.settle(r.run)
	}
}

// SearchControlled is Search for a Controlled side. It stops at the first finding, and
// raises the bound step by step so that this has the fewest preemptions. It gives up
// after limit schedules, if that is not 0. repeatable is false if the side does not do
// the same again for the same moves, so that schedules may have been missed.
//
// A side may say so itself after a pass, with a method Changed() bool.
func SearchControlled(p *program.Program, side Controlled, progress *SharedProgress, bound int,
	limit uint64) (reached []*Reached, finding *Finding, repeatable bool) {
	// What a port sets up on first use makes the first passes differ.
	const repeats = 2
	r := newRun(p, []Side{side}, progress)
	for pass := 0; pass <= bound+repeats && finding == nil && (limit == 0 || progress.Schedules < limit); pass++ {
		o := &depthFirst{Plan: Plan{Bound: min(pass, bound), Limit: limit, Outcomes: true}}
		r.keepOutcomes(o.Plan)
		r.play(o, func(f *Finding) { finding = f })
		reached = append(reached, Without(r.outcomes.reached, reached)...)
		changing, ok := side.(interface{ Changed() bool })
		repeatable = (!ok || !changing.Changed()) && o.diverged == 0
		if repeatable && pass >= bound {
			break
		}
	}
	return reached, finding, repeatable
}

// SampleControlled runs so many random schedules, and returns the first finding. They
// can starve a thread for ever where Go would not, so a livelock is none.
func SampleControlled(p *program.Program, side Controlled, progress *SharedProgress,
	schedules uint64) (finding *Finding) {
	newRun(p, []Side{side}, progress).play(newRandomOrder(Plan{Limit: schedules}), func(f *Finding) {
		if f.Kind != fault.Livelock {
			finding = f
		}
	})
	return finding
}

// TraceControlled is Replay for a Controlled side, and also returns what happened.
func TraceControlled(p *program.Program, side Controlled, progress *SharedProgress, moves []Move) ([]Line, *Finding,
	*Reached, error) {
	r, tr := newRun(p, []Side{side}, progress), new(tracer)
	r.tracer = tr
	f, end, err := r.replay(moves)
	if err != nil {
		return nil, nil, nil, err
	}
	if f != nil {
		if f.Promise() == fault.WakeUp {
			tr.lines = append(tr.lines, side.Blocked()...)
		}
		for _, l := range tr.lines {
			if l.Thread == f.Thread+1 && l.Site != "" {
				f.Site = l.Site
			}
		}
		tr.lines = append(tr.lines, Line{Thread: f.Thread + 1, Kind: "fault", Text: f.Summary()})
		tr.settle(r)
	}
	return tr.lines, f, end, nil
}
