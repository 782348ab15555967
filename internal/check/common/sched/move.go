package sched

import (
	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/core/seam"
)

// A Move is one decision of the scheduler: who goes on, and with what answer.
type Move struct {
	Thread uint8  `json:"t,omitempty"` // a worker may send millions
	Choice Choice `json:"c,omitempty"`
}

// A Choice is 0 for the plain answer, or else a capital letter.
type Choice byte

// The choices.
const (
	firstInstant Choice = 'A' // this and the next letters index run.instants
	Interrupt    Choice = 'S'
	Timeout      Choice = 'T'
	Cancel       Choice = 'X' // at a sleep or a Poll
	HandlerFails Choice = 'Y'
)

// No schedule comes near these lengths unless it loops.
const (
	boundedMoves = 1000
	MaxMoves     = 9000
)

// goDeep makes room for a schedule in which every call is overtaken, and spins for as long as it may.
func (r *run) goDeep() {
	p := r.program
	perCall := maxBusyWait + 30 + p.Patience*len(p.Threads)
	r.longest = max(r.longest, uint32(min(boundedMoves+perCall*len(p.Calls()), MaxMoves)))
}

// moves returns those that are possible now, in a slice that lasts until the next call.
func (r *run) moves(mayPreempt bool) []Move {
	r.possible = r.rules.moves(r.possible[:0], mayPreempt)
	return r.possible
}

// steps are the rules for sides that take C's steps. The scheduler keeps their buckets,
// semaphores and clock.
type steps struct{ *run }

func (r steps) moves(list []Move, mayPreempt bool) []Move {
	return r.weak.addStale(r.freshMoves(list, mayPreempt))
}

func (r steps) judge(t int, result int64) {
	th := &r.threads[t]
	r.check(t, r.justifies(th, result))
	r.check(t, r.monitor.returned(t, th.call, result))
	if r.sides == program.Shipped && result == program.OK {
		r.check(t, r.tookTurn(t))
	}
	r.weak.returned(t, th.call, result)
}

func (steps) look()    {}
func (steps) narrate() {}

// freshMoves is moves without the stale loads.
func (r *run) freshMoves(list []Move, mayPreempt bool) []Move {
	n := len(r.program.Threads)
	for t := range n {
		th := &r.threads[t]
		if th.call != nil && th.at.kind.isQuestion() {
			return r.answers(list, t)
		}
	}
	if r.last >= 0 && r.ready(r.last) {
		list = append(list, Move{Thread: uint8(r.last)})
		if !mayPreempt || r.spinsInVain(r.last) {
			return list
		}
	}
	for t := range n {
		if t != r.last && r.ready(t) {
			list = append(list, Move{Thread: uint8(t)})
		}
	}
	alive := len(list) > 0
	for t := range n {
		th := &r.threads[t]
		if th.call != nil && th.at.kind == Sleep && !r.ready(t) {
			list = r.wakeUps(list, t)
			alive = alive || r.wakesAnyway(th)
		}
	}
	if alive {
		return list
	}
	// Spinners take turns, in case one has a limit of its own.
	for i := range n {
		t := (r.last + 1 + i) % n
		if r.busy(t) && r.spinsInVain(t) && !r.spinsForEver(t) {
			return append(list[:0], Move{Thread: uint8(t)})
		}
	}
	return list[:0]
}

// spinsForEver reports whether t, with nobody left to run, waits for a seqlock in a
// user's program. C would spin without end, and that is a deadlock like any other.
func (r *run) spinsForEver(t int) bool {
	return r.program.FromFile() && r.threads[t].call.On.Kind() == program.KindSeq
}

// spinsInVain reports whether t is about to load once more what it has kept finding.
// To preempt it there shows nothing that preempting it a turn earlier did not.
func (r *run) spinsInVain(t int) bool {
	th := &r.threads[t]
	return th.spin.futile > r.program.Patience && th.spin.repeats(&th.at, r.first) || r.waitsBusily(t)
}

// ready reports whether t can make its step without help.
func (r *run) ready(t int) bool {
	th := &r.threads[t]
	if th.call == nil {
		return false
	}
	u, _ := r.blocker(t)
	if u >= 0 {
		return false
	}
	switch th.at.kind {
	case Take:
		return r.holders[th.at.target] == 0
	case Sleep:
		return r.posts[th.at.target] > 0
	case Load, CAS, Swap:
		if r.waitsBusily(t) {
			return th.busy.mayEnd(th)
		}
		return !r.spinsInVain(t) || th.spin.endsSoon(&th.at)
	}
	return true
}

// wakeUps appends the ways in which t's sleep can end without a post.
func (r *run) wakeUps(list []Move, t int) []Move {
	at := &r.threads[t].at
	if int64(at.a) >= 0 {
		list = append(list, Move{uint8(t), Timeout})
	}
	if at.b != 0 {
		list = append(list, Move{uint8(t), Cancel})
	}
	if r.interrupts < r.program.Interrupts {
		list = append(list, Move{uint8(t), Interrupt})
	}
	return list
}

// wakesAnyway reports whether a sleeper that nobody wakes is as its program meant.
func (r *run) wakesAnyway(th *thread) bool {
	timed, cancellable := int64(th.at.a) >= 0, th.at.b != 0
	return timed && (th.call.GivesUp || th.call.Timeout == 0) || cancellable && (th.call.GivesUp || th.cancelled)
}

func (r *run) answers(list []Move, t int) []Move {
	list = append(list, Move{Thread: uint8(t)})
	th := &r.threads[t]
	switch {
	case th.at.kind == Signals:
		list = append(list, Move{uint8(t), HandlerFails})
	case th.at.kind == Poll && !th.cancelled:
		list = append(list, Move{uint8(t), Cancel})
	case th.at.kind == Clock:
		var room [maxInstants]int64
		for i := range r.instants(room[:0], t) {
			list = append(list, Move{uint8(t), firstInstant + Choice(i)})
		}
	}
	return list
}

// apply makes m, one of r.moves.
func (r *run) apply(m Move) {
	if r.progress.Length == r.longest {
		r.fail(int(m.Thread), fault.Livelock.With())
		return
	}
	r.progress.Moves[r.progress.Length] = m
	r.progress.Length++
	r.rules.perform(m)
}

func (r steps) perform(m Move) {
	t := int(m.Thread)
	th, preempts := &r.threads[t], false
	if th.at.kind.isStep() {
		preempts = r.last >= 0 && r.last != t && r.ready(r.last)
		if preempts {
			r.progress.Preemptions++
		}
		r.last = t
		r.progress.Steps++
		r.beginCall(t)
		if r.program.TracksAttachment() {
			r.interpreter.step(t, &th.at)
		}
		if th.at.kind == Load && r.inside[t] > 0 {
			r.first.awaited[t] = program.Object(th.at.target) // a park checks its word in the bucket
		}
		if r.onlyC() {
			th.busy.note(th, r.first, t)
		}
		th.spin.note(&th.at, r.first)
	}
	if r.sides == program.Shipped {
		r.checkStep(t)
	}
	answer := r.effect(t, m.Choice)
	r.tracer.move(r.run, m, preempts)
	if r.finding == nil {
		r.resume(t, answer)
	}
	if r.looseClock {
		r.now = epoch
	}
}

// effect does the scheduler's part of t's step or question, and returns the answer.
func (r *run) effect(t int, choice Choice) int64 {
	th := &r.threads[t]
	at := &th.at
	switch at.kind {
	case Load, CAS:
		return int64(choice) // 0, unless it is stale
	case Take:
		r.holders[at.target] = uint8(t + 1)
		r.inside[t]++
	case Release:
		if r.holders[at.target] != uint8(t+1) {
			r.failAt(nil, t, r.first.site(t), fault.BucketNotHeld.With())
		}
		r.holders[at.target] = 0
		r.inside[t]--
		r.waiters += int(uint8(at.a)) - int(r.queued[at.target])
		r.queued[at.target] = uint8(at.a)
	case Post:
		r.useSemaphore(t)
		r.posts[at.target]++
	case Sleep:
		r.useSemaphore(t)
		return int64(r.endSleep(th, choice))
	case Body:
		r.monitor.BodyEnds(th.call)
	case Clock:
		return r.readClock(t, choice)
	case Poll:
		th.cancelled = th.cancelled || choice == Cancel
		if th.cancelled {
			th.tooLate = th.tooLate || !th.stepped
			return 1
		}
	case Signals:
		if choice == HandlerFails {
			return 1
		}
	}
	return 0
}

func (r *run) useSemaphore(t int) {
	for _, v := range r.views {
		if !v.isOpen(v.semaphore(v.stops[t].Address)) {
			r.failAt(v, t, v.site(t), fault.SemaphoreStale.With())
		}
	}
}

func (r *run) endSleep(th *thread, choice Choice) seam.Wakeup {
	switch choice {
	case Timeout:
		th.expired = true
		r.expire(int64(th.at.a))
		return seam.TimedOut
	case Cancel:
		th.cancelled = true
		return seam.Cancelled
	case Interrupt:
		r.interrupts++
		return seam.Interrupted
	}
	r.posts[th.at.target]--
	return seam.Posted
}

// spin recognizes a loop that yields and loads an unchanged word. Such a loop has
// no end of its own, but for a mutex's, so after a few turns its thread counts as blocked.
type spin struct {
	load   action // the thread's last step, if that was a load
	saw    uint64
	futile int
	yields uint64 // of the futile turns
}

// endsSoon reports whether this is a mutex's spin, which loads the byte from 3.15 on,
// and has not outlasted the yields after which CPython's gives up.
func (s *spin) endsSoon(at *action) bool {
	const mutexYields = 40
	kind := program.Object(at.target).Kind()
	return (kind == program.KindMutex || kind == program.KindRecursive) && s.yields+at.yields <= mutexYields
}

func (s *spin) repeats(at *action, v *view) bool {
	return at.yields > 0 && at.kind == Load && s.load.size == at.size && s.load.target == at.target &&
		s.load.offset == at.offset && s.saw == v.word(at)
}

func (s *spin) note(at *action, v *view) {
	switch {
	case at.kind != Load:
		*s = spin{}
	case s.repeats(at, v):
		s.futile++
		s.yields += at.yields
	default:
		*s = spin{load: *at, saw: v.word(at)}
	}
}
