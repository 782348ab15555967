package script

import (
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/report/verdict"
	"github.com/pysync/pysync/internal/check/threads/port"
	"github.com/pysync/pysync/internal/core/version"
)

// These scenarios depend on the version of CPython that a side follows.

var versionScenarios = []*Scenario{
	{Name: "section/same-mutex-nested", byVersion: sameMutexNested},
	{Name: "section/one-inside-two", byVersion: oneInsideTwo},
	{Name: "section/pair-inside-pair", byVersion: pairInsidePair},
	{Name: "section/timeout-leaves-queue", byVersion: timeoutLeavesQueue},
	{Name: "recursive/timed", Since: version.RecursiveCalls,
		claim: "a timed lock counts as a lock, and a try-unlock undoes only its own thread's", script: `
		t1 RecursiveTryUnlock R      -> no
		t1 RecursiveLockTimed R 0    -> ok
		t1 RecursiveLockTimed R 0    -> ok
		t2 RecursiveTryUnlock R      -> no
		t1 RecursiveTryUnlock R      -> ok
		t2 RecursiveLockTimed R 50us -> no
		t1 RecursiveTryUnlock R      -> ok
		t1 RecursiveTryUnlock R      -> no
		t2 RecursiveLockTimed R 50us -> ok
		t2 RecursiveTryUnlock R      -> ok`},
}

// gh-114203
func sameMutexNested(v version.Traits) Scenario {
	if v.Has(version.SkipFirst) {
		return Scenario{claim: "a section inside one on the same mutex keeps it from a waiter", script: `
			t2 Begin X -> ok | X=1
			t3 Begin X -> waits | X=3
			t2 Begin X -> ok
			t2 Detach  -> ok, t3 ok | X=1
			t2 Attach  -> waits | X=3
			t3 End     -> ok, t2 ok | X=1
			t2 End     -> ok
			t2 End     -> ok | X=0`}
	}
	return Scenario{claim: "a section inside one on the same mutex does not deadlock, and lets a waiter in", script: `
		t2 Begin X -> ok | X=1
		t2 Begin X -> ok
		t2 End     -> ok
		t3 Begin X -> waits | X=3
		t2 Begin X -> waits, t3 ok
		t3 End     -> ok, t2 ok | X=1
		t2 End     -> ok
		t2 End     -> ok | X=0`}
}

func oneInsideTwo(v version.Traits) Scenario {
	var claims []string
	inner := func(on, other, which string, skipped bool) string {
		if skipped {
			claims = append(claims, "on its "+which+" mutex keeps both")
			return "t2 Begin " + on + " -> ok\nt2 End -> ok\n"
		}
		claims = append(claims, "on its "+which+" mutex lets go of the other")
		return fmt.Sprintf("t2 Begin %s -> ok | %s=0\nt2 End -> ok | %[2]s=1\n", on, other)
	}
	script := "t2 Begin2 X Y -> ok | X=1 Y=1\n" +
		inner("X", "Y", "first", v.Has(version.SkipFirst)) + inner("Y", "X", "second", v.Has(version.SkipSecond)) +
		"t2 Begin2 Y X -> ok\nt2 End -> ok\nt2 End -> ok | X=0 Y=0"
	return Scenario{claim: "inside a pair, a section " + strings.Join(claims, ", and one "), script: script}
}

// gh-150902
func pairInsidePair(v version.Traits) Scenario {
	const start = `
		t2 Begin2 X Y -> ok | X=1 Y=1
		t3 Begin Y    -> waits | Y=3`
	if v.Has(version.SkipPair) {
		return Scenario{claim: "a pair inside the same pair keeps both from a waiter", script: start + `
			t2 Begin2 Y X -> ok
			t2 End        -> ok
			t2 End        -> ok, t3 ok | X=0 Y=1`}
	}
	return Scenario{claim: "a pair inside the same pair does not deadlock, and lets a waiter in", script: start + `
		t2 Begin2 Y X -> waits, t3 ok
		t3 End        -> ok, t2 ok | Y=1`}
}

// gh-137433
func timeoutLeavesQueue(v version.Traits) Scenario {
	want, claim := uint64(locked), "a waiter that has timed out can be handed the mutex until it has its section back"
	if v.Has(version.DetachOnce) {
		want, claim = 0, "a waiter that has timed out leaves the queue before it takes its section back"
	}
	return Scenario{claim: claim, needs: port.Sections | port.Exact, run: func(x *execution) error {
		err := timeOutBehindRival(x)
		if err != nil {
			return err
		}
		// This does not wait for rest: it may wake t2 for P while t2 sleeps for X, which upsets C's count of sleepers.
		time.Sleep(pastFairness)
		(&port.Caller{Locks: &x.locks}).Perform(&program.Call{Op: program.Unlock, On: mutexP})
		word := x.locks.Bits(mutexP)
		if word == want {
			return nil
		}
		const differs = "at the end P=%d, not %d; a port that means to do so follows %q"
		return symptomError{verdict.WrongWord, fmt.Errorf(differs, word, want, v^version.DetachOnce)}
	}}
}

// timeOutBehindRival brings t2 to rest on its way out of a timed wait for P: t3
// got into its section on X meanwhile, and is still there.
func timeOutBehindRival(x *execution) error {
	for _, text := range []string{"t1 TryLock P", "t2 Begin X", "t3 Begin X"} {
		x.do(parseCall(text))
	}
	waiter, rival := x.actor(1), x.actor(2)
	if waiter.pending != nil || rival.pending == nil {
		return symptomError{verdict.Exclusion, errors.New("two sections on one mutex do not take turns")}
	}
	time.Sleep(pastFairness) // so that the rival is handed X
	var inside atomic.Bool
	waiter.start(func() result {
		// A port may let a short timeout pass before it has gone to sleep.
		wait := parseCall("t2 LockTimed P 1ms detach")
		for ; !inside.Load() && wait.Timeout < time.Second; wait.Timeout *= 2 {
			waiter.Perform(&wait.Call)
		}
		return done
	})
	isBehindRival := func() bool { return !rival.busy.Load() && x.locks.Bits(mutexX)&parked != 0 }
	for start := time.Now(); !isBehindRival(); time.Sleep(50 * time.Microsecond) {
		if !waiter.busy.Load() {
			return errors.New("the wait does not let a rival into the section, or returns while the rival is there")
		}
		if time.Since(start) > x.side.Watchdog {
			return x.hang("a wait has not timed out")
		}
	}
	inside.Store(true)
	x.collect(new(observation))
	return x.awaitRest(nil)
}
