package conformance

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/pysync/pysync/pure"
)

// An op is a kind of call.
type op struct {
	name  string
	on    features // the kind of its cell, or 0 if it takes none
	needs features
	run   func(a *actor, s step) string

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

var ops = slices.Concat(mutexOps, eventOps, onceOps, rwOps, otherLockOps, parkOps, sectionOps)

const (
	done = "ok" // the result of a call that has none

	// The two timeouts: one always passes, and one never does.
	briefly = 50 * time.Microsecond
	long    = 24 * time.Hour

	locked = 1
	parked = 2
)

func lockOf[T any](a *actor, id cellID) T { return a.lab.locks[id].(T) }

// call and query make an op's run from a method without and with a result.

func call[T any](method func(T)) func(*actor, step) string {
	return func(a *actor, s step) string {
		method(lockOf[T](a, s.a))
		return done
	}
}

func query[T, R any](method func(T) R) func(*actor, step) string {
	return func(a *actor, s step) string { return fmt.Sprint(method(lockOf[T](a, s.a))) }
}

func isOdd(l *lab, _ *actor, s step) bool  { return l.bits[s.a]&1 != 0 }
func isEven(l *lab, _ *actor, s step) bool { return l.bits[s.a]&1 == 0 }

func lockTimed(timeout time.Duration) func(*actor, step) string {
	return query(func(m TimedMutex) pure.LockStatus { return m.LockTimed(timeout, 0) })
}

var mutexOps = []*op{
	{name: "Lock", on: hasMutex, weight: 6, waits: true, run: call(Mutex.Lock)},
	{name: "LockLong", on: hasMutex, needs: hasTimedLock, weight: 2, waits: true, run: lockTimed(long)},
	{name: "LockBriefly", on: hasMutex, needs: hasTimedLock, weight: 1, brief: true, run: lockTimed(briefly)},
	{name: "LockNow", on: hasMutex, needs: hasTimedLock, weight: 1, run: lockTimed(0)},
	{name: "TryLock", on: hasMutex, weight: 4, run: query(Mutex.TryLock)},
	{
		name: "Unlock", on: hasMutex, weight: 10, frees: true, run: call(Mutex.Unlock),
		allowed: func(l *lab, a *actor, s step) bool { return isOdd(l, a, s) && !l.passing[s.a] },
	},
	{name: "TryUnlock", on: hasMutex, weight: 2, run: query(Mutex.TryUnlock)},
	{name: "IsLocked", on: hasMutex, weight: 1, run: query(Mutex.IsLocked)},
	{
		name: "UnlockThenTryLock", on: hasMutex, weight: 3,
		allowed: func(l *lab, a *actor, s step) bool { return isOdd(l, a, s) && l.waiting(s.a, "") > 0 },
		swaps:   func(*actor, step) bool { return true },
		run: query(func(m Mutex) bool {
			m.Unlock()
			return m.TryLock()
		}),
	},
}

func waitTimed(timeout time.Duration) func(*actor, step) string {
	return query(func(e Event) bool { return e.WaitTimed(timeout, false) })
}

var eventOps = []*op{
	{name: "Wait", on: hasEvent, weight: 4, waits: true, run: call(Event.Wait)},
	{name: "WaitLong", on: hasEvent, weight: 2, waits: true, run: waitTimed(long)},
	{name: "WaitBriefly", on: hasEvent, weight: 1, brief: true, run: waitTimed(briefly)},
	{name: "WaitNow", on: hasEvent, weight: 1, brief: true, run: waitTimed(0)},
	{name: "IsSet", on: hasEvent, weight: 1, run: query(Event.IsSet)},
	{name: "Notify", on: hasEvent, weight: 2, frees: true, run: call(Event.Notify)},
}

var errAttempt = errors.New("fails")

// doOnce reports "runs" as soon as the function is called. The function then
// takes the actor's next order, which says how it ends.
func doOnce(a *actor, s step) (result string) {
	defer func() {
		if r := recover(); r == errAttempt { //nolint:errorlint // it is the very value that was thrown
			result = "panics"
		} else if r != nil {
			panic(r)
		}
	}()
	err := lockOf[OnceFlag](a, s.a).Do(func() error {
		a.inOnce = true
		a.finish("runs")
		ending := a.awaitOrder()
		a.inOnce = false
		if ending() != done {
			return errAttempt
		}
		return nil
	})
	if err != nil {
		return err.Error()
	}
	return "nil"
}

var onceOps = []*op{
	{name: "Do", on: hasOnce, weight: 6, waits: true, run: doOnce},
	{name: "Done", on: hasOnce, weight: 1, run: query(OnceFlag.Done)},
	{
		name: "Succeed", on: hasOnce, weight: 4, frees: true,
		allowed: func(_ *lab, a *actor, _ step) bool { return a.inOnce },
		run:     func(*actor, step) string { return done },
	},
	{
		name: "Fail", on: hasOnce, weight: 12,
		// Several waiters would race for the next attempt.
		allowed: func(l *lab, a *actor, s step) bool { return a.inOnce && l.waiting(s.a, "") <= 1 },
		run:     func(*actor, step) string { return errAttempt.Error() },
	},
	{name: "Panic", on: hasOnce, needs: hasGuards, run: func(*actor, step) string { panic(errAttempt) }},
}

// A release lets all of an RWMutex's waiters race. So there is at most one
// writer among them, and behind a writer either that one or only readers. (Readers
// that wake beside a waiting writer find the parked bit, and sleep again.)
var rwOps = []*op{
	{
		name: "RLock", on: hasRWMutex, weight: 6, waits: true, run: call(RWMutex.RLock),
		allowed: func(l *lab, a *actor, s step) bool { return isEven(l, a, s) || l.waiting(s.a, "Lock") == 0 },
	},
	{
		name: "Lock", on: hasRWMutex, weight: 5, waits: true, run: call(RWMutex.Lock),
		allowed: func(l *lab, _ *actor, s step) bool { return l.waiting(s.a, "") == 0 },
	},
	{
		name: "RUnlock", on: hasRWMutex, weight: 6, frees: true, run: call(RWMutex.RUnlock),
		allowed: func(l *lab, _ *actor, s step) bool { return l.bits[s.a] > locked|parked },
	},
	{name: "Unlock", on: hasRWMutex, weight: 6, frees: true, allowed: isOdd, run: call(RWMutex.Unlock)},
	{name: "LockContext", on: hasRWMutex, needs: hasCancel, waits: true, run: func(a *actor, s step) string {
		return fmt.Sprint(lockOf[CancellableRWMutex](a, s.a).LockContext(a.lab.waits))
	}},
	{name: "Cancel", run: func(a *actor, _ step) string {
		a.lab.cancel()
		return done
	}},
}

var otherLockOps = []*op{
	{name: "Lock", on: hasRecursive, weight: 6, waits: true, run: func(a *actor, s step) string {
		lockOf[RecursiveMutex](a, s.a).Lock(a.identity())
		a.depth++
		return done
	}},
	{
		name: "Unlock", on: hasRecursive, weight: 18, frees: true,
		allowed: func(_ *lab, a *actor, _ step) bool { return a.depth > 0 },
		run: func(a *actor, s step) string {
			lockOf[RecursiveMutex](a, s.a).Unlock(a.identity())
			a.depth--
			return done
		},
	},
	{name: "IsMine", on: hasRecursive, weight: 2, run: func(a *actor, s step) string {
		return fmt.Sprint(lockOf[RecursiveMutex](a, s.a).IsLockedBy(a.identity()))
	}},

	{name: "Lock", on: hasRawMutex, weight: 6, waits: true, run: call(RawMutex.Lock)},
	{name: "Unlock", on: hasRawMutex, weight: 5, frees: true, allowed: isOdd, run: call(RawMutex.Unlock)},

	// C spins on a seqlock and so never comes to rest: no step may wait for one.
	{name: "LockWrite", on: hasSeqLock, weight: 2, allowed: isEven, run: call(SeqLock.LockWrite)},
	{name: "UnlockWrite", on: hasSeqLock, weight: 2, allowed: isOdd, run: call(SeqLock.UnlockWrite)},
	{name: "AbandonWrite", on: hasSeqLock, weight: 1, allowed: isOdd, run: call(SeqLock.AbandonWrite)},
	{name: "AfterFork", on: hasSeqLock, weight: 1, run: query(SeqLock.AfterFork)},
	{name: "BeginRead", on: hasSeqLock, weight: 2, allowed: isEven, run: func(a *actor, s step) string {
		a.begun = lockOf[SeqLock](a, s.a).BeginRead()
		return fmt.Sprint(a.begun)
	}},
	{name: "EndRead", on: hasSeqLock, weight: 2, run: func(a *actor, s step) string {
		return fmt.Sprint(lockOf[SeqLock](a, s.a).EndRead(a.begun))
	}},
}

// park expects the word's value, with its top bit flipped if stale is 1.
func park(timeout time.Duration, stale uint64) func(*actor, step) string {
	return func(a *actor, s step) string {
		w := lockOf[word](a, s.a)
		return w.lot.Park(w.at, w.size, w.value()^stale<<(8*w.size-1), timeout, a.name).String()
	}
}

var parkOps = []*op{
	{name: "Park", on: hasParkingLot, weight: 4, waits: true, run: park(-1, 0)},
	{name: "ParkLong", on: hasParkingLot, weight: 1, waits: true, run: park(long, 0)},
	{name: "ParkBriefly", on: hasParkingLot, weight: 1, brief: true, run: park(briefly, 0)},
	{name: "ParkStale", on: hasParkingLot, weight: 1, waits: true, run: park(-1, 1)},
	{name: "Unpark", on: hasParkingLot, weight: 3, frees: true, run: query(func(w word) string {
		told := "no callback"
		w.lot.Unpark(w.at, func(arg any, more bool) { told = fmt.Sprintf("(%v, %v)", arg, more) })
		return told
	})},
	{name: "UnparkAll", on: hasParkingLot, weight: 1, run: call(func(w word) { w.lot.UnparkAll(w.at) })},
	{name: "UnparkAndPanic", on: hasParkingLot, run: call(func(w word) {
		w.lot.Unpark(w.at, func(any, bool) { panic(errAttempt) })
	})},
}
