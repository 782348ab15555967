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
	{Name: "recursive/timed", Since: version.RecursiveCalls, needs: port.Recursive | port.RecursiveCalls, run: recursiveTimed,
		claim: "a timed lock counts as a lock, and a try-unlock undoes only its own thread's"},
}

// gh-114203
func sameMutexNested(v version.Traits) Scenario {
	if v.Has(version.SkipFirst) {
		return Scenario{claim: "a section inside one on the same mutex keeps it from a waiter", script: `
			t1 Begin X -> ok | X=1
			t2 Begin X -> waits | X=3
			t1 Begin X -> ok
			t1 Suspend -> ok, t2 ok | X=1
			t1 Resume  -> waits | X=3
			t2 End     -> ok, t1 ok | X=1
			t1 End     -> ok
			t1 End     -> ok | X=0`}
	}
	return Scenario{claim: "a section inside one on the same mutex does not deadlock, and lets a waiter in", script: `
		t1 Begin X -> ok | X=1
		t1 Begin X -> ok
		t1 End     -> ok
		t2 Begin X -> waits | X=3
		t1 Begin X -> waits, t2 ok
		t2 End     -> ok, t1 ok | X=1
		t1 End     -> ok
		t1 End     -> ok | X=0`}
}

func oneInsideTwo(v version.Traits) Scenario {
	var claims []string
	inner := func(on, other, which string, skipped bool) string {
		if skipped {
			claims = append(claims, "on its "+which+" mutex keeps both")
			return "t1 Begin " + on + " -> ok\nt1 End -> ok\n"
		}
		claims = append(claims, "on its "+which+" mutex lets go of the other")
		return fmt.Sprintf("t1 Begin %s -> ok | %s=0\nt1 End -> ok | %[2]s=1\n", on, other)
	}
	script := "t1 Begin X Y -> ok | X=1 Y=1\n" +
		inner("X", "Y", "first", v.Has(version.SkipFirst)) + inner("Y", "X", "second", v.Has(version.SkipSecond)) +
		"t1 Begin Y X -> ok\nt1 End -> ok\nt1 End -> ok | X=0 Y=0"
	return Scenario{claim: "inside a pair, a section " + strings.Join(claims, ", and one "), script: script}
}

// gh-150902
func pairInsidePair(v version.Traits) Scenario {
	const start = `
		t1 Begin X Y -> ok | X=1 Y=1
		t2 Begin Y   -> waits | Y=3`
	if v.Has(version.SkipPair) {
		return Scenario{claim: "a pair inside the same pair keeps both from a waiter", script: start + `
			t1 Begin Y X -> ok
			t1 End       -> ok
			t1 End       -> ok, t2 ok | X=0 Y=1`}
	}
	return Scenario{claim: "a pair inside the same pair does not deadlock, and lets a waiter in", script: start + `
		t1 Begin Y X -> waits, t2 ok
		t2 End       -> ok, t1 ok | Y=1`}
}

// gh-137433
func timeoutLeavesQueue(v version.Traits) Scenario {
	want, claim := uint64(locked), "a waiter that has timed out can be handed the mutex until it has its section back"
	if v.Has(version.DetachOnce) {
		want, claim = 0, "a waiter that has timed out leaves the queue before it takes its section back"
	}
	return Scenario{claim: claim, needs: port.Sections | port.Exact, run: func(l *lab) error {
		if err := timeOutBehindRival(l); err != nil {
			return err
		}
		time.Sleep(pastFairness)
		l.call(program.Unlock, mutexP)
		if err := l.expectBits(want, mutexP); err != nil {
			return fmt.Errorf("%w; a port that means to do so follows %q", err, v^version.DetachOnce)
		}
		return nil
	}}
}

// timeOutBehindRival brings t1 to rest on its way out of a timed wait for P: t2
// got into its section on X meanwhile, and is still there.
func timeOutBehindRival(l *lab) error {
	for _, text := range []string{"t0 TryLock P", "t1 Begin X", "t2 Begin X"} {
		l.do(parseStep(text))
	}
	waiter, rival := l.actor(1), l.actor(2)
	if waiter.pending != nil || rival.pending == nil {
		return symptomError{verdict.Exclusion, errors.New("two sections on one mutex do not take turns")}
	}
	time.Sleep(pastFairness) // so that the rival is handed X
	var inside atomic.Bool
	waiter.tell(func() result {
		// A port may let a short timeout pass before it has gone to sleep.
		for timeout := pastFairness; !inside.Load() && timeout < time.Second; timeout *= 2 {
			waiter.Perform(&program.Call{Op: program.LockTimed, On: mutexP, Timeout: timeout, Flags: program.Detaching})
		}
		return done
	})
	if err := l.until(func() bool { return !waiter.busy.Load() || !rival.busy.Load() && l.locks.Bits(mutexX)&parked != 0 }); err != nil {
		return err
	}
	if inside.Store(true); !waiter.busy.Load() {
		return errors.New("the wait does not let a rival into the section, or returns while the rival is there")
	}
	rival.pending = nil
	return l.settle(nil)
}

// until waits for a state that the lab's threads are on their way to.
func (l *lab) until(reached func() bool) error {
	for start := time.Now(); !reached(); time.Sleep(briefly) {
		if time.Since(start) > l.side.Watchdog {
			return l.hang("a wait has not timed out")
		}
	}
	return nil
}

func recursiveTimed(l *lab) error {
	const lock, unlock = program.RecursiveLockTimed, program.RecursiveTryUnlock
	for _, step := range []struct {
		thread  int
		what    string
		op      program.Op
		timeout time.Duration
		want    int64
	}{
		{0, "a try-unlock of a free mutex", unlock, 0, program.No},
		{0, "a timed lock of a free mutex", lock, 0, program.OK},
		{0, "the owner's timed lock", lock, 0, program.OK},
		{1, "another thread's try-unlock", unlock, 0, program.No},
		{0, "the owner's first try-unlock", unlock, 0, program.OK},
		{1, "another thread's timed lock", lock, briefly, program.No},
		{0, "the owner's last try-unlock", unlock, 0, program.OK},
		{0, "one try-unlock too many", unlock, 0, program.No},
		{1, "the next thread's timed lock", lock, briefly, program.OK},
		{1, "its try-unlock", unlock, 0, program.OK},
	} {
		a := l.actor(step.thread)
		a.tell(func() result { return resultOf(step.op, a.within(step.op, program.Recursive, step.timeout)) })
		if err := l.settle(nil, a); err != nil {
			return err
		}
		if want := resultOf(step.op, step.want); a.result.text != want.text {
			return fmt.Errorf("%s returned %s, not %s", step.what, a.result.text, want.text)
		}
	}
	return nil
}
