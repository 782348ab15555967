package sched

import (
	"github.com/pysync/pysync/internal/check/common/memory"
	"github.com/pysync/pysync/internal/check/common/program"
)

// This file is the interpreter's part in stopping the world. A thread is stopped
// wherever it is detached, or has not yet started: as in CPython, it goes on until it
// next attaches. docs/programs.md has the rules.

// A RuntimeOp is a step of that. csrc/explore/world.h has the same list.
type RuntimeOp uint64

// The steps.
const (
	Detach   RuntimeOp = iota
	Attach             // waits while another thread has the world stopped, or has asked for that
	Join               // waits until all other threads but the daemons have finished
	Request            // no other thread attaches from here on
	Pause              // waits until no other thread is attached
	Restart            // ends the Request
	Finalize           // makes the Request last for ever
)

var runtimeWords = [...]string{
	"detaches", "attaches", "joins the other threads", "asks the other threads to stop",
	"finds the world stopped", "starts the world", "begins to finalize",
}

// interpreter stays zero unless the program stops the world.
type interpreter struct {
	started, attached    [program.MaxThreads]bool
	requested, finalized [program.MaxThreads]bool
}

// heldBack reports whether t's step has to wait for the interpreter.
func (r *run) heldBack(t int) bool {
	in, at := &r.interpreter, &r.threads[t].at
	if at.kind != Runtime && !r.program.StopsWorld {
		return false
	}
	is := func(op RuntimeOp) bool { return at.kind == Runtime && RuntimeOp(at.a) == op }
	for u, calls := range r.program.Threads {
		switch other := &r.threads[u]; {
		case u == t:
		case (is(Attach) || !in.started[t]) && (in.requested[u] || in.finalized[u]),
			is(Pause) && in.attached[u] && other.call != nil,
			is(Join) && !r.program.IsDaemon(u) && !r.forked && (other.call != nil || other.next < len(calls)):
			return true
		}
	}
	return false
}

// step is told of each of t's steps.
func (in *interpreter) step(t int, at *action) {
	if !in.started[t] {
		in.started[t], in.attached[t] = true, true
	}
	if at.kind != Runtime {
		return
	}
	switch op := RuntimeOp(at.a); op {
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
		var clock memory.Clock
		switch {
		case op == Pause, op == Join && !w.r.program.IsDaemon(u):
			w.model.Send(u, &clock)
			w.model.Receive(t, &clock)
		case op == Restart:
			w.model.Send(t, &clock)
			w.model.Receive(u, &clock)
		}
	}
}
