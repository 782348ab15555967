package script

import (
	"errors"
	"fmt"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/threads/port"
)

var flagScenarios = []*Scenario{
	{Name: "event/states", claim: "an event's byte is 2 once somebody has waited, and 1 for good once it is set", script: `
		t0 IsSet E       -> false
		t0 WaitNow E     -> false | E=2
		t0 WaitBriefly E -> false
		t1 Wait E        -> waits
		t2 WaitLong E    -> waits
		t0 Notify E      -> ok, t1 ok, t2 true | E=1
		t0 IsSet E       -> true
		t0 Notify E      -> ok
		t1 Wait E        -> ok
		t1 WaitNow E     -> true`},
	{Name: "event/hundred-waiters", claim: "one notify wakes every waiter", needs: port.Event, run: func(l *lab) error {
		const waiters = 100
		var arrived atomic.Int32
		return l.crowd(waiters+1, false, func(i int, a *actor) error {
			if i == waiters {
				for arrived.Load() < waiters {
					runtime.Gosched()
				}
				a.call(program.Notify, program.Event)
				return nil
			}
			arrived.Add(1)
			if a.call(program.EventWait, program.Event); a.call(program.IsSet, program.Event) != program.OK {
				return errors.New("a wait returned, but the event is not set")
			}
			return nil
		})
	}},
	{Name: "event/full-timeout", claim: "a timed wait does not give up early", needs: port.Event, run: func(l *lab) error {
		return l.expectFullTimeout(program.EventWaitTimed, program.Event)
	}},

	{Name: "once/states", claim: "a once flag is 1 while its function runs and 4 when done, and callers wait for that", script: `
		t1 Do O      -> runs | O=1
		t0 Done O    -> false
		t2 Do O      -> waits | O=3
		t3 Do O      -> waits
		t1 Succeed O -> nil, t2 nil, t3 nil | O=4
		t0 Done O    -> true
		t1 Do O      -> nil`},
	{Name: "once/retry", claim: "after a failure, the next caller runs the function", script: `
		t1 Do O      -> runs | O=1
		t1 Fail O    -> fails | O=0
		t1 Do O      -> runs | O=1
		t2 Do O      -> waits | O=3
		t1 Fail O    -> fails, t2 runs | O=1
		t2 Succeed O -> nil | O=4`},
	{Name: "once/panic", claim: "after a panic, the next caller runs the function", script: `
		t1 Do O      -> runs | O=1
		t2 Do O      -> waits | O=3
		t1 Panic O   -> panics, t2 runs | O=1
		t2 Succeed O -> nil | O=4`},
	{Name: "once/slow-failure", claim: "nobody returns nil before an attempt has succeeded, and one caller retries a failed one", needs: port.Once, run: func(l *lab) error {
		const callers = 8
		var attempts, failures atomic.Int32
		var succeeded atomic.Bool
		err := l.crowd(callers, false, func(_ int, a *actor) error {
			a.Once = func() error {
				if attempts.Add(1) == 1 {
					time.Sleep(50 * time.Millisecond) // the work, not a wait for anything
					return port.ErrAttempt
				}
				succeeded.Store(true)
				return nil
			}
			if a.call(program.Do, program.Once) != program.OK {
				failures.Add(1)
			} else if !succeeded.Load() {
				return errors.New("a caller got nil while the first attempt was still running")
			}
			return nil
		})
		if err == nil && (attempts.Load() != 2 || failures.Load() != 1) {
			return fmt.Errorf("%d attempts and %d errors, not 2 and 1", attempts.Load(), failures.Load())
		}
		return err
	}},
	{Name: "once/exactly-once", claim: "callers that arrive together run the function once", needs: port.Once, rounds: 30, run: func(l *lab) error {
		var r guarded
		err := l.crowd(crowdSize, false, func(_ int, a *actor) error {
			if a.Once = func() error { r.write(0); return nil }; a.call(program.Do, program.Once) != program.OK {
				return errors.New("a caller got an error that no function returned")
			}
			return nil
		})
		return errors.Join(err, r.check(1))
	}},
}
