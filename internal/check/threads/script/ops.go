package script

import (
	"slices"
	"time"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/threads/port"
)

// An op is a kind of step: one of package program's calls, with its arguments
// fixed, and the rules for taking it when all is at rest.
type op struct {
	name  string
	on    port.Features // the kind of its cell, or 0 if it takes none
	needs port.Features
	call  program.Call
	// run, if not nil, performs the step: it is more than one call, or steers one.
	run func(a *actor, s step) result

	waits bool // it may sleep until another step ends that
	brief bool // it may sleep, but not for long

	// The rest is for random programs.

	// weight is how likely it is to be chosen; 0 is never.
	weight int
	// allowed, if not nil, says whether s is now legal, and has only one outcome
	// however the threads that it wakes are scheduled.
	allowed func(l *lab, a *actor, s step) bool
	// frees says that it helps the cell's waiters on their way.
	frees bool
	// tangles and swaps, if not nil, say whether s needs another mutex after it has
	// woken, and whether it may release one mutex and then want another.
	tangles, swaps func(a *actor, s step) bool
}

// endsOnce reports whether op is the end of its thread's once function, with the result call.Value.
func (op *op) endsOnce() bool { return op.on == port.Once && op.allowed != nil }

var ops = slices.Concat(mutexOps, eventOps, onceOps, rwOps, otherLockOps, parkOps, sectionOps)

const (
	// The two timeouts: one always passes, and one never does.
	briefly = 50 * time.Microsecond
	long    = 24 * time.Hour

	locked = 1
	parked = 2
)

func plain(op program.Op) program.Call { return program.Call{Op: op} }

func timed(op program.Op, timeout time.Duration, flags int) program.Call {
	return program.Call{Op: op, Timeout: timeout, Flags: flags}
}

func isOdd(l *lab, _ *actor, s step) bool  { return l.word(s.on)&1 != 0 }
func isEven(l *lab, _ *actor, s step) bool { return l.word(s.on)&1 == 0 }

var mutexOps = []*op{
	{name: "Lock", on: port.Mutex, weight: 6, waits: true, call: plain(program.Lock)},
	{name: "LockLong", on: port.Mutex, needs: port.TimedLock, weight: 2, waits: true, call: timed(program.LockTimed, long, 0)},
	{name: "LockBriefly", on: port.Mutex, needs: port.TimedLock, weight: 1, brief: true, call: timed(program.LockTimed, briefly, 0)},
	{name: "LockNow", on: port.Mutex, needs: port.TimedLock, weight: 1, call: timed(program.LockTimed, 0, 0)},
	{name: "TryLock", on: port.Mutex, needs: port.TryLock, weight: 4, call: plain(program.TryLock)},
	{
		name: "Unlock", on: port.Mutex, weight: 10, frees: true, call: plain(program.Unlock),
		allowed: func(l *lab, a *actor, s step) bool { return isOdd(l, a, s) && !l.passing[s.on] },
	},
	{name: "TryUnlock", on: port.Mutex, needs: port.Probes, weight: 2, call: plain(program.TryUnlock)},
	{name: "IsLocked", on: port.Mutex, needs: port.Probes, weight: 1, call: plain(program.IsLocked)},
	unlockThenTry,
}

var unlockThenTry = &op{
	name: "UnlockThenTryLock", on: port.Mutex, needs: port.TryLock, weight: 3,
	allowed: func(l *lab, a *actor, s step) bool { return isOdd(l, a, s) && l.waiting(s.on) > 0 },
	swaps:   func(*actor, step) bool { return true },
	call:    plain(program.TryLock),
	run: func(a *actor, s step) result {
		a.Perform(&program.Call{Op: program.Unlock, On: s.on})
		return s.call(a)
	},
}

var eventOps = []*op{
	{name: "Wait", on: port.Event, weight: 4, waits: true, call: plain(program.EventWait)},
	{name: "WaitLong", on: port.Event, weight: 2, waits: true, call: timed(program.EventWaitTimed, long, 0)},
	{name: "WaitBriefly", on: port.Event, weight: 1, brief: true, call: timed(program.EventWaitTimed, briefly, 0)},
	{name: "WaitNow", on: port.Event, weight: 1, brief: true, call: timed(program.EventWaitTimed, 0, 0)},
	{name: "IsSet", on: port.Event, weight: 1, call: plain(program.IsSet)},
	{name: "Notify", on: port.Event, weight: 2, frees: true, call: plain(program.Notify)},
}

func doOnce(a *actor, s step) (r result) {
	defer func() {
		if cause := recover(); cause == port.ErrAttempt { //nolint:errorlint // it is the very value that was thrown
			r = panicked
		} else if cause != nil {
			panic(cause)
		}
	}()
	return s.call(a)
}

// runOnce is a's once function. It reports "runs" at once, and then takes the
// actor's next order, which says how it ends.
func (a *actor) runOnce() error {
	a.inOnce = true
	a.finish(result{text: "runs"})
	ending := a.awaitOrder()
	a.inOnce = false
	if ending() != done {
		return port.ErrAttempt
	}
	return nil
}

var onceOps = []*op{
	{name: "Do", on: port.Once, weight: 6, waits: true, call: plain(program.Do), run: doOnce},
	{name: "Done", on: port.Once, weight: 1, call: plain(program.Done)},
	{
		name: "Succeed", on: port.Once, call: program.Call{Value: program.OK}, weight: 4, frees: true,
		allowed: func(_ *lab, a *actor, _ step) bool { return a.inOnce },
		run:     func(*actor, step) result { return done },
	},
	{
		name: "Fail", on: port.Once, call: program.Call{Value: program.No}, weight: 12,
		// Several waiters would race for the next attempt.
		allowed: func(l *lab, a *actor, s step) bool { return a.inOnce && l.waiting(s.on) <= 1 },
		run:     func(*actor, step) result { return result{} },
	},
	{name: "Panic", on: port.Once, needs: port.Guards, run: func(*actor, step) result { panic(port.ErrAttempt) }},
}

// A release lets all of an RWMutex's waiters race. So there is at most one
// writer among them, and behind a writer either that one or only readers. (Readers
// that wake beside a waiting writer find the parked bit, and sleep again.)
var rwOps = []*op{
	{
		name: "RLock", on: port.RWMutex, weight: 6, waits: true, call: plain(program.RLock),
		allowed: func(l *lab, a *actor, s step) bool { return isEven(l, a, s) || l.waiting(s.on, program.WLock) == 0 },
	},
	{
		name: "Lock", on: port.RWMutex, weight: 5, waits: true, call: plain(program.WLock),
		allowed: func(l *lab, _ *actor, s step) bool { return l.waiting(s.on) == 0 },
	},
	{
		name: "RUnlock", on: port.RWMutex, weight: 6, frees: true, call: plain(program.RUnlock),
		allowed: func(l *lab, _ *actor, s step) bool { return l.word(s.on) > locked|parked },
	},
	{name: "Unlock", on: port.RWMutex, weight: 6, frees: true, allowed: isOdd, call: plain(program.WUnlock)},
	{name: "LockContext", on: port.RWMutex, needs: port.Cancel, waits: true, call: plain(program.WLockContext)},
	cancel,
}

var cancel = &op{name: "Cancel", run: func(a *actor, _ step) result {
	a.lab.cancel()
	return done
}}

// deepens keeps count of how often an actor holds the recursive mutex.
func deepens(by int) func(*actor, step) result {
	return func(a *actor, s step) result {
		r := s.call(a)
		a.depth += by
		return r
	}
}

var otherLockOps = []*op{
	{name: "Lock", on: port.Recursive, weight: 6, waits: true, call: plain(program.RecursiveLock), run: deepens(1)},
	{
		name: "Unlock", on: port.Recursive, weight: 18, frees: true, call: plain(program.RecursiveUnlock), run: deepens(-1),
		allowed: func(_ *lab, a *actor, _ step) bool { return a.depth > 0 },
	},
	{name: "IsMine", on: port.Recursive, weight: 2, call: plain(program.IsLockedBy)},

	{name: "Lock", on: port.RawMutex, weight: 6, waits: true, call: plain(program.RawLock)},
	{name: "Unlock", on: port.RawMutex, weight: 5, frees: true, allowed: isOdd, call: plain(program.RawUnlock)},

	// C spins on a seqlock and so never comes to rest: no step may wait for one.
	{name: "LockWrite", on: port.SeqLock, weight: 2, allowed: isEven, call: plain(program.LockWrite)},
	{name: "UnlockWrite", on: port.SeqLock, weight: 2, allowed: isOdd, call: plain(program.UnlockWrite)},
	{name: "AbandonWrite", on: port.SeqLock, weight: 1, allowed: isOdd, call: plain(program.AbandonWrite)},
	{name: "AfterFork", on: port.SeqLock, weight: 1, call: plain(program.SeqAfterFork)},
	{name: "BeginRead", on: port.SeqLock, weight: 2, allowed: isEven, call: plain(program.BeginRead)},
	{name: "EndRead", on: port.SeqLock, weight: 2, call: plain(program.EndRead)},
}

var parkOps = []*op{
	{name: "Park", on: port.ParkingLot, weight: 4, waits: true, call: timed(program.Park, program.Forever, 0)},
	{name: "ParkLong", on: port.ParkingLot, weight: 1, waits: true, call: timed(program.Park, long, 0)},
	{name: "ParkBriefly", on: port.ParkingLot, weight: 1, brief: true, call: timed(program.Park, briefly, 0)},
	{name: "ParkStale", on: port.ParkingLot, weight: 1, waits: true, call: program.Call{Op: program.Park, Timeout: program.Forever, Value: 1}},
	{name: "Unpark", on: port.ParkingLot, weight: 3, frees: true, call: plain(program.Unpark)},
	{name: "UnparkAll", on: port.ParkingLot, weight: 1, call: plain(program.UnparkAll)},
	{name: "UnparkAndPanic", on: port.ParkingLot, call: program.Call{Op: program.Unpark, Value: port.Panicking}},
}
