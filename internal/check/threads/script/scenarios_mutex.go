package script

import (
	"errors"
	"fmt"
	"runtime"
	"time"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/report/verdict"
	"github.com/pysync/pysync/internal/check/threads/port"
)

var mutexScenarios = []*Scenario{
	{Name: "mutex/states", claim: "a mutex's byte is 0 when free and 1 when locked, and any thread may unlock it", script: `
		t0 IsLocked A  -> false
		t0 Lock A      -> ok | A=1
		t0 IsLocked A  -> true
		t1 TryLock A   -> false
		t1 Unlock A    -> ok | A=0
		t1 TryUnlock A -> false
		t1 TryLock A   -> true | A=1
		t0 TryUnlock A -> true | A=0`},
	{Name: "mutex/wake-up", claim: "a waiter sets the parked bit, and an unlock wakes it", script: `
		t0 Lock A   -> ok | A=1
		t1 Lock A   -> waits | A=3
		t0 Unlock A -> ok, t1 ok | A=1
		t1 Unlock A -> ok | A=0`},
	{Name: "mutex/first-come-first-served", claim: "waiters get a mutex in the order they came", needs: port.Exact, script: `
		t0 Lock A   -> ok | A=1
		t1 Lock A   -> waits | A=3
		t2 Lock A   -> waits
		t3 Lock A   -> waits
		t0 Unlock A -> ok, t1 ok
		t1 Unlock A -> ok, t2 ok
		t2 Unlock A -> ok, t3 ok | A=1
		t3 Unlock A -> ok | A=0`},
	// gh-133130. Without a hand-off the try-lock is a race, hence the rounds.
	{Name: "mutex/hand-off", claim: "a waiter of more than 1 ms is handed the mutex, so that nobody can overtake it", needs: port.Exact, rounds: 20, script: `
		t0 Lock A              -> ok | A=1
		t1 Lock A              -> waits | A=3
		t0 UnlockThenTryLock A -> false, t1 ok | A=1`},
	{Name: "mutex/timeout", claim: "a waiter that times out leaves the parked bit set, and a try does not set it", script: `
		t0 LockNow A     -> LockAcquired | A=1
		t1 LockNow A     -> LockFailure
		t1 LockBriefly A -> LockFailure | A=3
		t0 Unlock A      -> ok | A=0
		t1 LockBriefly A -> LockAcquired | A=1
		t2 LockLong A    -> waits | A=3
		t3 LockBriefly A -> LockFailure
		t1 Unlock A      -> ok, t2 LockAcquired | A=1`},
	// gh-135641
	{Name: "mutex/shared-bucket", claim: "an unlock wakes only its own waiter, but keeps the parked bit while any waiter is in the bucket", needs: port.Exact, script: `
		t0 Lock A   -> ok | A=1
		t0 Lock B   -> ok | B=1
		t1 Lock A   -> waits | A=3
		t2 Lock B   -> waits | B=3
		t0 Unlock B -> ok, t2 ok
		t2 Unlock B -> ok | B=0
		t0 Unlock A -> ok, t1 ok | A=1
		t1 Unlock A -> ok | A=0`},
	{Name: "mutex/misuse", claim: "unlocking a free mutex panics and changes nothing", script: `
		t0 !Unlock A -> panics
		t0 Lock A    -> ok | A=1`},
	{Name: "mutex/count", claim: "a mutex admits one thread at a time, and loses no wake-up", needs: port.Mutex,
		run: count(program.Lock, program.Unlock, program.MutexA)},
	{Name: "mutex/count-with-timeouts", claim: "a wake-up that meets a timeout is not lost", needs: port.TimedLock, run: func(l *lab) error {
		err := l.hammer(true, func(a *actor, round int, inside func()) {
			for a.within(program.LockTimed, program.MutexA, time.Duration(round%5*round%200)*time.Microsecond-1) != program.OK {
				runtime.Gosched()
			}
			inside()
			a.call(program.Unlock, program.MutexA)
		})
		if err == nil && l.side.Features.Has(port.Probes) && l.call(program.IsLocked, program.MutexA) == program.OK {
			return errors.New("at the end the mutex is locked")
		}
		return err
	}},
	{Name: "mutex/full-timeout", claim: "a timed lock does not give up early", needs: port.TimedLock, run: func(l *lab) error {
		l.call(program.Lock, program.MutexA)
		return l.expectFullTimeout(program.LockTimed, program.MutexA)
	}},
	// gh-135871
	{Name: "mutex/try-never-parks", claim: "a try-lock never sets the parked bit, however contended the mutex is", symptom: verdict.ParkedExtra, needs: port.Mutex | port.Exact, run: func(l *lab) error {
		return l.crowd(crowdSize, false, func(_ int, a *actor) error {
			for range 10 * crowdRounds {
				if a.call(program.TryLock, program.MutexA) == program.OK {
					a.call(program.Unlock, program.MutexA)
				}
				if bits := l.locks.Bits(program.MutexA); bits&parked != 0 {
					return fmt.Errorf("saw the byte %d", bits)
				}
			}
			return nil
		})
	}},
}

// expectFullTimeout checks that a wait for something that never comes times out,
// and not too soon. It sets no upper bound, which a busy machine could break.
func (l *lab) expectFullTimeout(wait program.Op, on program.Object) error {
	const timeout = 20 * time.Millisecond
	return l.crowd(1, true, func(_ int, a *actor) error {
		start := time.Now()
		if a.within(wait, on, timeout) != program.No {
			return errors.New("the wait did not time out")
		}
		if took := time.Since(start); took < timeout {
			return fmt.Errorf("a wait of %v ended after %v", timeout, took)
		}
		return nil
	})
}
