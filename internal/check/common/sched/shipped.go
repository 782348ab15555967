package sched

import (
	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/program"
)

// program.Shipped is the twin as users get it: with its shortcuts, and with its waiters taking
// turns. It does not take C's steps, so it runs alone, and is held to a few more promises.

// checkStep checks the step or question that t is about to be let through.
func (r *run) checkStep(t int) {
	const parked, oneReader = 2, 4
	th := &r.threads[t]
	th.polledLast = th.at.kind == Poll
	at := &th.at
	if at.kind == CAS && program.Object(at.target).Kind() == program.KindRW {
		r.check(t, fault.ReaderOvertakes.Unless(at.b != at.a+oneReader || at.a&parked == 0))
	}
	r.noteClaims(t)
}

// heedsContext checks that a call which got a lock has since found its context alive.
func heedsContext(th *thread) fault.Kind {
	op := th.call.Op
	locks := op == program.LockContext || op == program.RLockContext || op == program.WLockContext
	return fault.IgnoresCancel.Unless(!locks || th.polledLast && !th.cancelled)
}
