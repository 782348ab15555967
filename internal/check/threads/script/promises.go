package script

import (
	"cmp"

	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/report/verdict"
)

// An execution keeps a sched.History, which says who has each lock from calls and results
// alone. That tells a broken promise from a mere difference, and judges a side that has left
// C's path or has none of its bits. Since each call begins at rest, more is known here than
// in a race: which result is the right one, and who has a right to wait.

// judges reports whether that is known of c's kind of lock.
func (x *execution) judges(c call) bool {
	lock := c.lock()
	return isTracked(c) && !x.attached && lock != verdict.Once && lock != verdict.ParkingLot && lock != verdict.SeqLock
}

// isTracked reports whether the history is told of c.
func isTracked(c call) bool {
	return c.manner != misuse && c.manner != cancels && c.On != program.None && !isSectionMutex(c.On)
}

func (x *execution) breaks(promise verdict.Symptom) { x.broken = cmp.Or(x.broken, promise) }

// begins is told of c before it is made. It returns c with the result that it must have, if only one is right.
func (x *execution) begins(c call) *call {
	want := func(ok bool) {
		c.HasWant = true
		if ok {
			c.Want = program.OK
		}
	}
	switch {
	case !isTracked(c):
		return &c
	case c.manner == afterUnlock:
		x.history.Began(c.thread, &program.Call{Op: program.Unlock, On: c.On})
	case c.Op == program.IsLocked, c.Op == program.TryUnlock:
		want(x.history.Owner(c.On) != 0)
	case c.Op == program.IsLockedBy, c.Op == program.RecursiveTryUnlock:
		want(x.history.Owner(c.On) == c.thread+1)
	case c.Op == program.TryLock, c.Op == program.IsSet, c.isBrief():
		want(!x.history.Blocks(c.thread, &c.Call))
	case c.Op.Timed():
		want(true)
	}
	x.history.Began(c.thread, &c.Call)
	return &c
}

// returns is told how c has ended.
func (x *execution) returns(c call, r result) {
	switch {
	case !isTracked(c):
	case r.panicked:
		x.breaks(verdict.Panic)
	default:
		wrong := x.history.Returned(c.thread, &c.Call, r.value)
		if wrong.Kind != fault.None && x.judges(c) {
			x.breaks(verdict.SymptomOf(wrong))
		}
	}
}

// mayWait reports whether c has a right not to have returned. A reader may wait behind a waiting writer.
func (x *execution) mayWait(c call) bool {
	cancelled := c.Op.Cancellable() && x.ctx.Err() != nil
	behindWriter := c.Op == program.RLock && x.writerWaits()
	return c.waits() && !cancelled && (x.history.Blocks(c.thread, &c.Call) || behindWriter)
}

func (x *execution) writerWaits() bool {
	return x.anyPending(func(c call) bool { return c.Op == program.WLock || c.Op == program.WLockContext })
}
