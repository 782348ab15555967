package sched

import (
	"slices"

	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/program"
)

// A thread is the scheduler's picture of one, which serves for both sides.
type thread struct {
	next    int           // the index of its next call
	call    *program.Call // nil before its first call and after its last
	at      action        // what it is stopped before
	stepped bool          // the call has made a step

	expired    bool // a sleep of the call has timed out
	cancelled  bool
	tooLate    bool  // the call found its context cancelled before its first step
	polledLast bool  // it has made no step since it last checked its context; only on a Shipped side
	claim      claim // likewise
	times      times
	spin       spin

	// Only where the twin is not a side.
	due  int64 // the earliest that the call may time out
	busy busyWait
}

// A run is one schedule in progress, and what is kept from those before it.
type run struct {
	program  *program.Program
	objects  []program.Object
	views    []*view
	first    *view // of those: it speaks for both while they agree
	rules    rules
	progress *SharedProgress
	tracer   *tracer // nil unless tracing
	weak     *weak   // nil unless the side is Ordered
	longest  uint32  // in moves
	sides    program.Sides

	looseClock bool // as in Plan

	possible []Move // what moves last returned
	dirty    bool   // the sides are in a schedule that has not come to a clean end
	outcomes outcomes
	shortest map[string]*Finding // by key
	sought   string

	position
}

// rules are what differs between sides that take C's steps and a Controlled one.
type rules interface {
	// moves appends the moves that are possible now, plainest first. It appends none
	// if every thread has finished or is stranded. With mayPreempt false, it leaves
	// out those that are preemptions.
	moves(list []Move, mayPreempt bool) []Move
	// perform makes m, one of those.
	perform(m Move)
	// judge checks the result of t's call.
	judge(t int, result int64)
	// look brings the objects' memory up to date once no move is left.
	look()
	// narrate adds to the trace what the side has to say of its latest turn.
	narrate()
}

// position is the part of a run that starts from zero with each schedule.
type position struct {
	threads  [program.MaxThreads]thread
	forker   int                                         // the thread, from 1, that has forked
	vanished [program.MaxThreads]*program.Call           // the call in which a fork has ended each
	begun    [program.MaxThreads][program.PerKind]uint32 // what each last BeginRead returned

	last       int // the thread that made the latest step, or -1
	interrupts int
	now        int64

	posts   [semaphores + 1]int
	holders [ForeignBucket + 1]uint8  // the thread, from 1, that holds each bucket
	inside  [program.MaxThreads]uint8 // how many buckets each thread holds
	queued  [ForeignBucket + 1]uint8
	waiters int // the sum of queued

	interpreter interpreter

	monitor monitor
	finding *Finding
}

func newRun(p *program.Program, sides []Side, progress *SharedProgress) *run {
	r := &run{
		program: p, objects: p.Objects(), progress: progress, longest: boundedMoves, shortest: map[string]*Finding{},
	}
	r.rules = steps{r}
	if side, ok := sides[0].(Controlled); ok {
		r.rules = newControlledRules(r, side)
	}
	for _, side := range sides {
		side.Reset(p, r.objects, false) // so that they lie where p wants them
		r.sides |= side.Which()
		r.views = append(r.views, newView(r.weaken(side), r.objects))
	}
	r.first = r.views[0]
	if p.FromFile() {
		r.goDeep() // it may be far longer than any of the catalogue
	}
	return r
}

// start begins a schedule, and brings the threads to their first stops.
func (r *run) start() {
	r.abandon()
	r.position = position{last: -1, now: epoch}
	r.dirty, r.progress.Counts = true, Counts{}
	for i := range r.outcomes.results {
		r.outcomes.results[i] = program.NotMade
	}
	for _, v := range r.views {
		*v = view{side: v.side, which: v.which, regions: v.regions}
		v.side.Reset(r.program, r.objects, r.tracer != nil)
	}
	r.callNext(0)
	if !slices.ContainsFunc(r.program.Threads[0], func(c program.Call) bool { return c.Op == program.Spawn }) {
		r.spawn()
	}
}

func (r *run) spawn() {
	if r.program.FromRest {
		r.last = -1
	}
	for t := 1; t < len(r.program.Threads); t++ {
		r.callNext(t)
	}
}

// callNext makes t's calls until one stops or none is left.
func (r *run) callNext(t int) {
	th, calls := &r.threads[t], r.program.Threads[t]
	for r.finding == nil && th.next < len(calls) {
		c := &calls[th.next]
		th.next++
		if c.Op == program.Spawn {
			r.interpreter.step(t, &action{}) // only a thread that runs can start others
			r.weak.spawn()
			r.spawn()
			continue
		}
		*th = thread{next: th.next, call: c}
		r.tracer.call(r, t)
		r.first.awaited[t] = c.On
		if r.program.Ignores(c.Op) {
			r.record(t, program.OK)
			th.call = nil
			continue
		}
		if c.Op == program.SeqAfterFork && r.isControlled() {
			r.beginCall(t) // a port's reset need not be a step, so it takes effect at once
		}
		r.turn(t, true, 0)
		if !r.returned(t) {
			return
		}
	}
}

// resume lets t go on from its stop.
func (r *run) resume(t int, answer int64) {
	r.turn(t, false, answer)
	if r.returned(t) {
		r.callNext(t)
	}
}

// turn runs t to its next stop on each side, and compares the sides.
func (r *run) turn(t int, calling bool, answer int64) {
	th := &r.threads[t]
	var second action
	acts := [...]*action{&th.at, &second}
	for i, v := range r.views {
		r.progress.Running = v.which
		v.lastSite[t] = v.stops[t].Site
		var events []Event
		switch {
		case !calling:
			events = v.side.Resume(t, answer, r.now)
		case th.call.Op == program.EndRead:
			events = v.side.Call(t, th.call, int64(r.begun[t][th.call.On.Index()]), r.now)
		default:
			events = v.side.Call(t, th.call, th.call.Value, r.now)
		}
		r.absorb(v, t, events, acts[i])
	}
	r.tracer.stopped(r, t)
	if len(r.views) == 2 {
		r.compare(t, acts[0], acts[1])
	}
	if r.onlyC() {
		r.checkTimeout(t, calling)
	}
	if th.at.kind == Body {
		r.check(t, r.monitor.BodyStarts(t, th.call))
	}
}

// absorb takes in the events of one turn, and makes act the action that they end in.
func (r *run) absorb(v *view, t int, events []Event, act *action) {
	var yields uint64
	last := len(events) - 1
	v.stops[t] = events[last]
	for _, e := range events[:last] {
		var wrong fault.Kind
		switch e.Kind {
		case Yield:
			yields += e.A
			v.yieldSite = e.Site
		case Open:
			wrong = v.openSemaphore(t, e)
		case Close:
			wrong = r.closeSemaphore(v, t, e)
		}
		if wrong != fault.None {
			r.failAt(v, t, v.side.Site(e.Site), wrong.With())
		}
	}
	v.name(act, &events[last])
	act.yields = yields
}

func (v *view) openSemaphore(t int, e Event) fault.Kind {
	if e.A != 0 || v.open[t] == maxOpen {
		return fault.SemaphoreBadStart
	}
	v.addresses[t*maxOpen+v.open[t]] = e.Address
	v.open[t]++
	return fault.None
}

func (r *run) closeSemaphore(v *view, t int, e Event) fault.Kind {
	newest := t*maxOpen + v.open[t] - 1
	switch {
	case v.open[t] == 0 || v.addresses[newest] != e.Address:
		return fault.SemaphoreNotOpen
	case r.posts[newest] != 0:
		return fault.SemaphoreUnread
	}
	v.open[t]--
	return fault.None
}

// returned finishes t's call if that has ended, and reports whether it had.
func (r *run) returned(t int) bool {
	th, v := &r.threads[t], r.first
	if r.finding != nil || th.at.kind < Return {
		return false
	}
	c, result := th.call, int64(th.at.a)
	if th.at.kind != Return {
		result = program.Refused
	}
	switch {
	case th.at.kind == Panic, th.at.kind == Refuse && c.Want != program.Refused && !r.program.NoPromises:
		r.failAt(nil, t, v.site(t), fault.Aborts.With(c.Op, v.side.Reason(v.stops[t])))
	case c.HasWant && result != c.Want:
		r.fail(t, fault.WrongResult.With(r.program.Show(c), c.Describe(result), c.Describe(c.Want)))
	case r.inside[t] != 0:
		r.fail(t, fault.BucketLeftLocked.With())
	case result != program.Refused:
		r.beginCall(t)
		r.rules.judge(t, result)
	}
	for _, v := range r.views {
		if v.open[t] != 0 && result != program.Refused {
			r.failAt(v, t, "", fault.SemaphoreLeaks.With())
		}
	}
	r.record(t, result)
	switch {
	case c.Op == program.BeginRead:
		r.begun[t][c.On.Index()] = uint32(result)
	case c.Op == program.Fork:
		r.fork(t)
	case (result == program.OK) == c.SkipIfOK:
		th.next += c.Skip
	}
	th.call = nil
	return true
}

// beginCall tells the monitor that t's call is under way. That waits for its first
// step, so that a thread can be preempted while it holds a lock.
func (r *run) beginCall(t int) {
	th := &r.threads[t]
	if !th.stepped {
		th.stepped = true
		r.monitor.began(t, th.call)
	}
}

// fork ends every other thread that has been spawned.
func (r *run) fork(t int) {
	for other := range r.threads {
		th := &r.threads[other]
		if other != t && th.call != nil {
			r.interpreter.attached[other], r.vanished[other] = r.takesGILAlong(other), th.call
			r.record(other, program.Vanished)
			r.tracer.vanishes(r, other)
			th.call, th.next = nil, len(r.program.Threads[other])
		}
	}
	clear(r.holders[:])
	clear(r.queued[:])
	r.forker, r.waiters = t+1, 0
}

// finish takes the outcome of a schedule that has no move left, and makes the last checks.
func (r *run) finish() {
	r.rules.look()
	r.takeOutcome()
	dirty, abandoned := r.forker != 0 || r.program.TracksAttachment(), false
	for t := range r.program.Threads {
		r.check(t, fault.Deadlock.Unless(!r.busy(t) || r.isDaemon(t)))
		abandoned = abandoned || r.busy(t) && r.isDaemon(t)
		dirty = dirty || r.busy(t) || r.first.open[t] != 0
	}
	// A daemon is still in its queue, and may have been handed a lock.
	if r.waiters != 0 && !abandoned {
		r.fail(r.last, fault.WaiterLeft.With())
	}
	// A fork may have cut a thread off half-way through a change of a lock.
	if !abandoned && r.forker == 0 {
		for i, o := range r.objects {
			r.check(r.last, r.monitor.AtRest(o, r.first.state(i).word))
		}
	}
	if r.finding != nil && r.finding.Kind == fault.Deadlock && r.program.FromFile() {
		r.finding.Waits = r.describeWaits()
	}
	r.dirty = dirty || r.finding != nil
}

func (r *run) abandon() {
	for _, v := range r.views {
		if r.dirty {
			v.side.Abandon()
		}
	}
	r.dirty = false
}

func (r *run) isControlled() bool {
	_, ok := r.rules.(*controlledRules)
	return ok
}

func (r *run) onlyC() bool { return r.sides&program.Twin == 0 }

// isDaemon reports whether t may be left waiting. One that has forked is its process's main thread.
func (r *run) isDaemon(t int) bool { return r.program.IsDaemon(t) && r.forker != t+1 }

func (r *run) busy(t int) bool { return t < len(r.program.Threads) && r.threads[t].call != nil }
