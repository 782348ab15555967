package sched

import (
	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/program"
)

// A Shipped side is the twin as users get it: with its shortcuts, and with the line
// that its waiters join. It does not take C's steps, so it runs alone, and is held
// to a few more promises.
//
// All that it does under the lock of a line is one step, a Load of size 0. A Sleep
// in a line has size InLine.
type Shipped interface {
	Side
	Shipped()
}

// InLine marks a Sleep in a line.
const InLine = 1

func isShipped(side Side) bool {
	_, ok := side.(Shipped)
	return ok
}

// checkStep checks the step or question that t is about to be let through.
func (r *run) checkStep(t int) {
	const parked, oneReader = 2, 4
	th := &r.threads[t]
	th.polledLast = th.at.kind == Poll
	if at := &th.at; at.kind == CAS && program.Object(at.target).Kind() == program.KindRW {
		r.check(t, fault.ReaderOvertakes.Unless(at.b != at.a+oneReader || at.a&parked == 0))
	}
}

// checkRest checks that when no thread can go on, all that sleep do so in C's queue.
func (r *run) checkRest() {
	inLine := -1
	for t := range r.program.Threads {
		if r.ready(t) {
			return
		}
		if r.threads[t].call != nil && r.threads[t].at.kind == Sleep && r.views[0].stops[t].Size == InLine {
			inLine = t
		}
	}
	if inLine >= 0 {
		r.check(inLine, fault.SleepsInLine)
	}
}

// heedsContext checks that a call which got a lock has since found its context alive.
func heedsContext(th *thread) fault.Kind {
	op := th.call.Op
	locks := op == program.LockContext || op == program.RLockContext || op == program.WLockContext
	return fault.IgnoresCancel.Unless(!locks || th.polledLast && !th.cancelled)
}
