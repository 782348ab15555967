package sched

import (
	"slices"

	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/program"
)

// A claim counts how often a call of a Shipped side is overtaken once it has set the parked bit.
// It is kept from steps and results alone, so it knows nothing of the side's queues or its clock.
//
// No exclusive holder may pass a waiter for a mutex or a writer, one writer may pass a reader,
// and each reader may pass a writer once. Only calls that began after the bit was set count.
type claim struct {
	begun, made bool
	later       [program.MaxThreads]bool  // the thread has begun a call since
	readers     [program.MaxThreads]uint8 // how often each has passed
	writers     uint8
}

// acquires reports whether op takes a mutex or a reader-writer lock, and whether it does so as a reader.
func acquires(op program.Op) (takes, reads bool) {
	switch op {
	case program.RLock, program.RLockContext, program.TryRLock:
		return true, true
	case program.Lock, program.TryLock, program.LockTimed, program.LockContext,
		program.WLock, program.TryWLock, program.WLockContext:
		return true, false
	}
	return false, false
}

// noteClaims is told of each step that t is about to make.
func (r *run) noteClaims(t int) {
	const parked = 2
	th := &r.threads[t]
	if !th.claim.begun {
		th.claim.begun = true
		for other := range r.threads {
			r.threads[other].claim.later[t] = r.threads[other].claim.made
		}
	}
	at := &th.at
	if at.kind == CAS && program.Object(at.target) == th.call.On && at.b == at.a|parked {
		th.claim.made = th.claim.made || r.first.word(at) == at.a
	}
}

// tookTurn is told that t's call has succeeded. It counts that against the
// waiters that it has passed, and checks how often t was passed itself.
func (r *run) tookTurn(t int) fault.Kind {
	th := &r.threads[t]
	takes, reads := acquires(th.call.Op)
	if !takes {
		return fault.None
	}
	for other := range r.threads {
		waiter := &r.threads[other]
		switch {
		case waiter.call == nil || waiter.call.On != th.call.On || !waiter.claim.later[t]:
		case reads:
			waiter.claim.readers[t]++
		default:
			waiter.claim.writers++
		}
	}
	return fault.Overtaken.Unless(r.lostPlace(t) || th.claim.withinBound(reads))
}

// lostPlace reports whether t may have left its queue during the call: by a signal, by a
// timeout, or because its critical section was busy when its turn on a reader-writer lock came.
func (r *run) lostPlace(t int) bool {
	th := &r.threads[t]
	inSection := th.call.On.Kind() == program.KindRW && r.monitor.sections[t].depth > 0
	return r.interrupts > 0 || th.expired || inSection
}

func (c *claim) withinBound(reads bool) bool {
	if reads {
		return c.writers <= 1
	}
	return c.writers == 0 && slices.Max(c.readers[:]) <= 1
}
