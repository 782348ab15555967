package script

import (
	"fmt"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/report/verdict"
	"github.com/pysync/pysync/internal/check/threads/port"
)

var mutexScenarios = []*Scenario{
	{Name: "mutex/states",
		claim: "a mutex's byte is 0 when free and 1 when locked, and any thread may unlock it", script: `
		t1 IsLocked A  -> no
		t1 Lock A      -> ok | A=1
		t1 IsLocked A  -> ok
		t2 TryLock A   -> no
		t2 Unlock A    -> ok | A=0
		t2 TryUnlock A -> no
		t2 TryLock A   -> ok | A=1
		t1 TryUnlock A -> ok | A=0`},
	{Name: "mutex/wake-up", claim: "a waiter sets the parked bit, and an unlock wakes it", script: `
		t1 Lock A   -> ok | A=1
		t2 Lock A   -> waits | A=3
		t1 Unlock A -> ok, t2 ok | A=1
		t2 Unlock A -> ok | A=0`},
	{Name: "mutex/first-come-first-served", needs: port.Exact,
		claim: "waiters get a mutex in the order they came", script: `
		t1 Lock A   -> ok | A=1
		t2 Lock A   -> waits | A=3
		t3 Lock A   -> waits
		t4 Lock A   -> waits
		t1 Unlock A -> ok, t2 ok
		t2 Unlock A -> ok, t3 ok
		t3 Unlock A -> ok, t4 ok | A=1
		t4 Unlock A -> ok | A=0`},
	// gh-133130. Without a hand-off the try-lock is a race, hence the rounds.
	{Name: "mutex/hand-off", needs: port.Exact, rounds: 20,
		claim: "a waiter of more than 1 ms is handed the mutex, so that nobody can overtake it", script: `
		t1 Lock A                  -> ok | A=1
		t2 Lock A                  -> waits | A=3
		t1 unlocks, then TryLock A -> no, t2 ok | A=1`},
	{Name: "mutex/timeout",
		claim: "a waiter that times out leaves the parked bit set, and a try does not set it", script: `
		t1 LockTimed A 0    -> ok | A=1
		t2 LockTimed A 0    -> no
		t2 LockTimed A 50us -> no | A=3
		t1 Unlock A         -> ok | A=0
		t2 LockTimed A 50us -> ok | A=1
		t3 LockTimed A 24h  -> waits | A=3
		t4 LockTimed A 50us -> no
		t2 Unlock A         -> ok, t3 ok | A=1`},
	// gh-135641
	{Name: "mutex/shared-bucket", needs: port.Exact,
		claim: "an unlock wakes only its own waiter, but keeps the parked bit while any waiter is in the bucket",
		script: `
		t1 Lock A   -> ok | A=1
		t1 Lock B   -> ok | B=1
		t2 Lock A   -> waits | A=3
		t3 Lock B   -> waits | B=3
		t1 Unlock B -> ok, t3 ok
		t3 Unlock B -> ok | B=0
		t1 Unlock A -> ok, t2 ok | A=1
		t2 Unlock A -> ok | A=0`},
	{Name: "mutex/misuse", claim: "unlocking a free mutex panics and changes nothing", script: `
		t1 !Unlock A -> panics
		t1 Lock A    -> ok | A=1`},
	{Name: "mutex/full-timeout", claim: "a timed lock does not give up early", script: `
		t1 Lock A           -> ok | A=1
		t2 LockTimed A 20ms -> no | A=3`},
	// gh-135871
	{Name: "mutex/try-never-parks", needs: port.Mutex | port.Exact, run: tryNeverParks,
		claim: "a try-lock never sets the parked bit, however contended the mutex is"},
}

// tryNeverParks looks at the word in the middle of a race, which a round does not.
func tryNeverParks(x *execution) error {
	return x.runAtOnce(maxThreads, func(_ int, a *actor) error {
		for range 4000 {
			if a.call(program.TryLock, program.MutexA) {
				a.call(program.Unlock, program.MutexA)
			}
			word := x.locks.Bits(program.MutexA)
			if word&parked != 0 {
				return symptomError{verdict.ParkedExtra, fmt.Errorf("saw the byte %d", word)}
			}
		}
		return nil
	})
}
