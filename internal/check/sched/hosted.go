package sched

import (
	"slices"
	"sync/atomic"

	"github.com/pysync/pysync/internal/check/fault"
	"github.com/pysync/pysync/internal/check/program"
)

// A Hosted side need not take C's steps. It keeps its own locks, queues and clock,
// and may start goroutines, which are numbered after the program's threads. The
// scheduler knows only which moves it offers, and the calls and their results.
//
// Its Call and Resume return one event: Body, Return, Refuse, Panic, or Store for
// any other stop. Resume's answer is the Choice. After a finding it is spoiled,
// because nothing can put its global state back.
type Hosted interface {
	Side

	// Offers appends the moves that are possible now, in the order of their threads.
	Offers(list []Offer) []Offer
	// Look brings the memory that Locate gave up to date. atEnd says that no move is left.
	Look(atEnd bool)
	// Lines returns what has happened since it was last called, if Reset asked for that.
	Lines() []Line
	// Blocked returns a line for each thread that cannot go on.
	Blocked() []Line
}

// An Offer is a move that a Hosted side can make.
type Offer struct {
	Move
	Kind OfferKind
}

// An OfferKind says how an Offer counts.
type OfferKind uint8

// The kinds.
const (
	Steps   OfferKind = iota // the thread is ready
	Answers                  // it has asked a question, and keeps its turn
	Wakes                    // a timer ends its sleep
	GivesUp                  // likewise, but if that is all that can happen, a wake-up was lost
	Lingers                  // it polls or spins on, which is tried only when nothing else can happen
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

// host is what a run keeps for a Hosted side.
type host struct {
	Hosted
	offers   []Offer // the latest
	due      int     // likewise
	served   int     // the program's thread that ran last, or -1
	unsteady uint64  // the schedule in which the same moves first led to another state
	overlaps [program.MaxThreads]bool
}

func hostOf(side Side) *host {
	if hosted, ok := side.(Hosted); ok {
		return &host{Hosted: hosted}
	}
	return nil
}

func (r *run) busy(t int) bool { return t < len(r.program.Threads) && r.threads[t].call != nil }

// hostedMoves is moves for a Hosted side.
func (r *run) hostedMoves(list []Move, mayPreempt bool) []Move {
	h := r.host
	if r.last < len(r.program.Threads) {
		h.served = r.last
	}
	h.offers = h.Offers(h.offers[:0])
	if h.due = r.due(); h.due >= 0 {
		if list = append(list, Move{Thread: uint8(h.due)}); !mayPreempt {
			return list
		}
	}
	for _, o := range h.offers {
		if o.Kind == Answers || o.Kind == Steps && int(o.Thread) != h.due {
			list = append(list, o.Move)
		}
	}
	alive := len(list) > 0
	for _, o := range h.offers {
		if o.Kind == Wakes || o.Kind == GivesUp {
			list, alive = append(list, o.Move), alive || o.Kind == Wakes
		}
	}
	switch finished := !slices.ContainsFunc(r.threads[:], func(th thread) bool { return th.call != nil }); {
	case finished:
		return list[:min(len(list), 1)] // the port's own goroutines come to rest in one order
	case alive:
		return list
	}
	// Those who linger take turns.
	next := -1
	for i, o := range h.offers {
		if o.Kind == Lingers && (next < 0 || int(h.offers[next].Thread) <= r.last && int(o.Thread) > r.last) {
			next = i
		}
	}
	if next < 0 {
		return list[:0]
	}
	return append(list[:0], h.offers[next].Move)
}

// due returns the thread that goes on unless it is preempted, or -1. The port's own
// goroutines count as working for the program's thread that ran last, like calls that
// it makes. If every switch among them were free, no bound would hold the schedules.
func (r *run) due() int {
	due := -1
	for _, o := range r.host.offers {
		switch t := int(o.Thread); {
		case o.Kind != Steps:
		case t == r.last:
			return t
		case t == r.host.served, t >= len(r.program.Threads) && due < len(r.program.Threads):
			due = t
		}
	}
	return due
}

// applyHosted is the rest of apply for a Hosted side.
func (r *run) applyHosted(m Move) {
	t, h, preempts := int(m.Thread), r.host, false
	if h.offers[0].Kind != Answers {
		if preempts = h.due >= 0 && t != h.due; preempts {
			r.box.Preemptions++
		}
		r.last = t
		r.box.Steps++
		if r.busy(t) {
			r.stepHosted(t)
		}
	}
	first := 0
	if r.tracer != nil {
		first = len(r.tracer.lines)
	}
	if r.busy(t) {
		r.resume(t, int64(m.Choice))
	} else {
		e := h.Resume(t, int64(m.Choice), r.now)[0]
		if r.tracer.hosted(r); e.Kind == Panic {
			r.fail(nil, t, "", fault.GoroutineAborts.With(h.Reason(e)))
		}
	}
	if r.tracer != nil && first < len(r.tracer.lines) {
		r.tracer.lines[first].Preempts = preempts
	}
}

func (r *run) stepHosted(t int) {
	th, m := &r.threads[t], &r.monitor
	if c := th.call; c.Op == program.EndRead && !th.stepped {
		r.host.overlaps[t] = m.seen[t][c.On.Index()] != m.count[c.On]
	}
	if r.beginCall(t); th.at.kind == Body {
		m.bodyEnds(th.call)
	}
}

// hostedResult checks the result of t's call. A port may make more steps after the
// one that decides a read, so the read counts as overlapping only a write that
// surely came between its two calls.
func (r *run) hostedResult(t int, c *program.Call, result int64) fault.Kind {
	wrong := r.monitor.returned(t, c, result)
	if c.Op == program.BeginRead && result%2 == 0 || c.Op == program.EndRead && !r.host.overlaps[t] {
		return fault.None
	}
	return wrong
}

// look reads the final words of a Hosted side.
func (r *run) look() {
	if r.host == nil {
		return
	}
	r.host.Look(!slices.ContainsFunc(r.threads[:], func(th thread) bool { return th.call != nil }))
	for _, region := range r.views[0].regions {
		if o := region.object; o.Kind() == program.KindRecursive { // which shows no word
			*(*state)(region.base) = state{uint64(min(r.monitor.owner[o], 1))}
		}
	}
}

// hosted takes the side's new lines, and the state that they leave.
func (tr *tracer) hosted(r *run) {
	if tr != nil && r.host != nil {
		tr.lines = append(tr.lines, r.host.Lines()...)
		r.host.Look(false)
		tr.settle(r)
	}
}

// A search that cannot repeat its own schedules might go round for ever.
const unsteadyLimit = 20_000

// wavers notes that the same moves have led to another state than before, and
// reports whether the search can go on regardless.
func (r *run) wavers() bool {
	if r.host != nil && r.host.unsteady == 0 {
		r.host.unsteady = r.box.Schedules + 1
	}
	return r.host != nil
}

// spent reports whether a Hosted side can run no more schedules in this pass.
func (r *run) spent() bool {
	return r.host != nil && (r.finding != nil || r.host.unsteady > 0 && r.box.Schedules > r.host.unsteady+unsteadyLimit)
}

// SearchHosted is Outcomes for a Hosted side. It stops at the first finding, and
// raises the bound step by step so that this has the fewest preemptions. It gives up
// after limit schedules, if that is not 0. steady is false if the side does not do
// the same again for the same moves, so that schedules may have been missed.
func SearchHosted(p *program.Program, side Hosted, box *Box, bound int, limit uint64) (reached []*Reached, finding *Finding, steady bool) {
	// What a port sets up on first use makes the first passes unsteady.
	const repeats = 2
	r := newRun(p, []Side{side}, box)
	for pass := 0; pass <= bound+repeats && finding == nil && (limit == 0 || box.Schedules < limit); pass++ {
		r.host.unsteady = 0
		more, _ := r.outcomes(min(pass, bound), limit, nil, func(f *Finding) { finding = f })
		for _, o := range more {
			if !slices.ContainsFunc(reached, func(known *Reached) bool { return known.Equal(o.Outcome) }) {
				reached = append(reached, o)
			}
		}
		if steady = r.host.unsteady == 0; steady && pass >= bound {
			break
		}
	}
	return reached, finding, steady
}

// TraceHosted runs moves, and then the plainest moves to the end. It returns what
// happened, the finding if there is one, and otherwise the outcome.
func TraceHosted(p *program.Program, side Hosted, box *Box, moves []Move) ([]Line, *Finding, *Reached, error) {
	r := newRun(p, []Side{side}, box)
	r.tracer, r.outcome = &tracer{}, p.NewOutcome()
	r.start()
	if err := r.force(moves); err != nil {
		return nil, nil, nil, err
	}
	for r.finding == nil {
		if moves = r.moves(nil, false); len(moves) == 0 {
			r.look()
			r.readOutcome()
			break
		}
		r.apply(moves[0])
	}
	blocked := side.Blocked()
	r.finish()
	atomic.AddUint64(&box.Schedules, 1)
	f := r.finding
	if f == nil {
		end := &Reached{r.outcome, 1, slices.Clone(box.Moves[:box.Length]), int(box.Steps), int(box.Preemptions)}
		return r.tracer.lines, nil, end, nil
	}
	if f.Kind == fault.Deadlock {
		r.tracer.lines = append(r.tracer.lines, blocked...)
	}
	for _, l := range r.tracer.lines {
		if l.Thread == f.Thread+1 && l.Site != "" {
			f.Site = l.Site
		}
	}
	r.tracer.lines = append(r.tracer.lines, Line{Thread: f.Thread + 1, Kind: "fault", Text: f.Summary()})
	r.tracer.settle(r)
	return r.tracer.lines, f, nil, nil
}
