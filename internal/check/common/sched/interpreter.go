package sched

import (
	"cmp"

	"github.com/pysync/pysync/internal/check/common/program"
)

// This file is the interpreter's part: the GIL, and stopping the world. A thread is stopped
// wherever it is detached, or has not yet started: as in CPython, it goes on until it
// next attaches. docs/programs.md has the rules.

// A RuntimeOp is a step of that. csrc/explore/world.h has the same list.
type RuntimeOp uint64

// The steps.
const (
	Detach   RuntimeOp = iota
	Attach             // waits while another thread has the GIL or the world stopped, or has asked for that
	Join               // waits until all other threads but the daemons have finished
	Request            // no other thread attaches from here on
	Pause              // waits until no other thread is attached
	Restart            // ends the Request
	Finalize           // makes the Request last for ever
	Enter              // comes before a call that affects other threads with no step of its own
)

var runtimeWords = [...]string{
	"detaches", "attaches", "joins the other threads", "asks the other threads to stop",
	"finds the world stopped", "starts the world", "begins to finalize", "makes the call",
}

// interpreter stays zero unless the program TracksAttachment.
type interpreter struct {
	started, attached    [program.MaxThreads]bool
	requested, finalized [program.MaxThreads]bool
}

func (a *action) is(op RuntimeOp) bool { return a.kind == Runtime && RuntimeOp(a.a) == op }

// isAttached reports whether t is. A thread detaches when it finishes, but not when it vanishes.
func (r *run) isAttached(t int) bool {
	return r.interpreter.attached[t] && r.lastingCall(t) != nil
}

// lastingCall returns the call that t is in, or that it never finished because of a fork, or nil.
func (r *run) lastingCall(t int) *program.Call { return cmp.Or(r.threads[t].call, r.vanished[t]) }

// attaches reports whether t's next step does, as its first one does.
func (r *run) attaches(t int) bool {
	return r.busy(t) && (r.threads[t].at.is(Attach) || !r.interpreter.started[t])
}

// blocker returns a thread for which the interpreter makes t's step wait, or -1. what is
// a format that words that, given the thread's number.
func (r *run) blocker(t int) (u int, what string) {
	p, in, at := r.program, &r.interpreter, &r.threads[t].at
	if at.kind != Runtime && !p.TracksAttachment() {
		return -1, ""
	}
	for u, calls := range p.Threads {
		switch {
		case u == t:
		case r.attaches(t) && in.finalized[u]:
			return u, "the interpreter, which T%d has finalized"
		case r.attaches(t) && in.requested[u]:
			return u, "the world, which T%d has stopped"
		case r.attaches(t) && p.GIL && r.isAttached(u):
			return u, "the GIL, which T%d holds"
		case at.is(Pause) && r.isAttached(u):
			return u, "T%d to stop"
		case at.is(Join) && !r.isDaemon(u) && (r.busy(u) || r.threads[u].next < len(calls)):
			return u, "T%d to finish"
		}
	}
	return -1, ""
}

// takesGILAlong reports whether the GIL is lost if a fork ends t now. One that t waits for and
// that is free counts, since t may have got it a moment before.
func (r *run) takesGILAlong(t int) bool {
	u, _ := r.blocker(t)
	return r.program.GIL && (r.isAttached(t) || r.attaches(t) && u < 0)
}

// step is told of each of t's steps.
func (in *interpreter) step(t int, at *action) {
	if !in.started[t] {
		in.started[t], in.attached[t] = true, true
	}
	if at.kind != Runtime {
		return
	}
	op := RuntimeOp(at.a)
	switch op {
	case Detach, Attach:
		in.attached[t] = op == Attach
	case Request, Restart:
		in.requested[t] = op == Request
	case Finalize:
		in.requested[t], in.finalized[t] = false, true
	}
}

// runtimeStep orders t after the threads that it has waited for, or them after t.
func (w *weak) runtimeStep(t int, op RuntimeOp) {
	for u := range w.r.program.Threads {
		switch {
		case op == Pause, op == Join && !w.r.isDaemon(u):
			w.model.Order(u, t)
		case op == Restart:
			w.model.Order(t, u)
		}
	}
}
