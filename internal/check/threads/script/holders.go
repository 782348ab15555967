package script

import (
	"slices"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/report/verdict"
)

// holders says who has each lock, from calls and results alone. It tells a broken promise
// from a mere difference, and judges a side that has left C's path or has none of its bits.
// It does not know what sections, once flags and parked threads promise.
type holders struct {
	locked  [program.NumObjects]bool // an event is set
	readers [program.NumObjects]int
	owner   int // of the recursive mutex
	depth   int

	broken verdict.Symptom // the first promise that was
}

// judges reports whether the promises of the lock that s is about are all known here.
func (l *lab) judges(s step) bool {
	lock := s.lock()
	return !l.withThreads && !s.wrong && lock != verdict.Once && lock != verdict.ParkingLot && lock != verdict.SeqLock
}

func (h *holders) expect(right bool, otherwise verdict.Symptom) {
	if !right && h.broken == "" {
		h.broken = otherwise
	}
}

// begin is told of a step before it is taken. It returns the result that the step must have, if only one is right.
func (h *holders) begin(s step) (want int64, known bool) {
	op, was := s.op.call.Op, h.locked[s.on]
	switch {
	case s.wrong:
	case s.op == unlockThenTry:
		h.locked[s.on] = false
	case op == program.TryUnlock:
		h.locked[s.on] = false
		fallthrough
	case op == program.IsLocked, op == program.IsSet, op == program.EventWaitTimed && s.op.brief:
		return okIf(was), true
	case op == program.TryLock, op == program.LockTimed && !s.op.waits:
		return okIf(!was), true
	case op == program.LockTimed, op == program.EventWaitTimed:
		return program.OK, true
	case op == program.IsLockedBy:
		return okIf(was && h.owner == s.thread), true
	case op == program.RecursiveUnlock:
		h.depth--
		h.locked[s.on] = h.depth > 0
	case op == program.RUnlock:
		h.readers[s.on]--
	case op == program.Notify:
		h.locked[s.on] = true
	case slices.Contains([]program.Op{program.Unlock, program.RawUnlock, program.WUnlock, program.UnlockWrite, program.AbandonWrite, program.SeqAfterFork}, op):
		h.locked[s.on] = false
	}
	return 0, false
}

func okIf(right bool) int64 { return map[bool]int64{false: program.No, true: program.OK}[right] }

// end is told how a's pending step has ended.
func (h *holders) end(a *actor) {
	s, r := a.pending, a.result
	h.expect(!r.panicked || s.wrong, verdict.Panic)
	if r.value == program.OK {
		switch r.op {
		case program.RLock:
			h.expect(!h.blocks(*s), verdict.Exclusion)
			h.readers[s.on]++
		case program.RecursiveLock:
			h.expect(!h.blocks(*s), verdict.Exclusion)
			h.locked[s.on], h.owner, h.depth = true, s.thread, h.depth+1
		case program.Lock, program.TryLock, program.LockTimed, program.RawLock, program.WLock, program.WLockContext, program.LockWrite:
			h.expect(!h.blocks(*s), verdict.Exclusion)
			h.locked[s.on] = true
		case program.EventWait, program.EventWaitTimed:
			h.expect(!h.blocks(*s), verdict.WrongResult)
		}
	}
	h.expect(!a.resultKnown || r.value == a.want, verdict.WrongResult)
}

// blocks reports whether the lock is held so that s cannot have it, or the event is not set.
func (h *holders) blocks(s step) bool {
	switch s.op.call.Op {
	case program.EventWait, program.EventWaitTimed:
		return !h.locked[s.on]
	case program.RLock:
		return h.locked[s.on]
	case program.RecursiveLock:
		return h.locked[s.on] && h.owner != s.thread
	}
	return h.locked[s.on] || h.readers[s.on] > 0
}

// mayWait reports whether a has a right to be still in its call. A reader may wait behind a waiting writer.
func (l *lab) mayWait(a *actor) bool {
	s := *a.pending
	return s.op.waits && (!s.op.call.Op.Cancellable() || l.waits.Err() == nil) &&
		(l.holders.blocks(s) || s.op.call.Op == program.RLock && l.writerWaits(s.on))
}

func (l *lab) writerWaits(rw program.Object) bool {
	return l.waiting(rw, program.WLock, program.WLockContext) > 0
}

// word returns o's state for the rules: the side's own word while that is C's, and else
// the one that C has with these holders.
func (l *lab) word(o program.Object) uint64 {
	if !l.apart {
		return l.bits[o]
	}
	return uint64(okIf(l.holders.locked[o]) + 4*int64(l.holders.readers[o]))
}
