package conformance

import (
	"errors"
	"fmt"
	"runtime"
	"sync/atomic"
	"time"
)

var flagScenarios = []*scenario{
	{name: "event/states", claim: "an event's byte is 2 once somebody has waited, and 1 for good once it is set", script: `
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
	{name: "event/hundred-waiters", claim: "one notify wakes every waiter", needs: hasEvent, run: func(l *lab) error {
		const waiters = 100
		e := named[Event](l, "E")
		var arrived atomic.Int32
		return l.crowd(waiters+1, false, func(i int, _ *actor) error {
			if i == waiters {
				for arrived.Load() < waiters {
					runtime.Gosched()
				}
				e.Notify()
				return nil
			}
			arrived.Add(1)
			if e.Wait(); !e.IsSet() {
				return errors.New("a wait returned, but the event is not set")
			}
			return nil
		})
	}},
	{name: "event/full-timeout", claim: "a timed wait does not give up early", needs: hasEvent, run: func(l *lab) error {
		return l.expectFullTimeout(func(timeout time.Duration) bool { return !named[Event](l, "E").WaitTimed(timeout, false) })
	}},

	{name: "once/states", claim: "a once flag is 1 while its function runs and 4 when done, and callers wait for that", script: `
		t1 Do O      -> runs | O=1
		t0 Done O    -> false
		t2 Do O      -> waits | O=3
		t3 Do O      -> waits
		t1 Succeed O -> nil, t2 nil, t3 nil | O=4
		t0 Done O    -> true
		t1 Do O      -> nil`},
	{name: "once/retry", claim: "after a failure, the next caller runs the function", script: `
		t1 Do O      -> runs | O=1
		t1 Fail O    -> fails | O=0
		t1 Do O      -> runs | O=1
		t2 Do O      -> waits | O=3
		t1 Fail O    -> fails, t2 runs | O=1
		t2 Succeed O -> nil | O=4`},
	{name: "once/panic", claim: "after a panic, the next caller runs the function", script: `
		t1 Do O      -> runs | O=1
		t2 Do O      -> waits | O=3
		t1 Panic O   -> panics, t2 runs | O=1
		t2 Succeed O -> nil | O=4`},
	{name: "once/slow-failure", claim: "nobody returns nil before an attempt has succeeded, and one caller retries a failed one", needs: hasOnce, run: func(l *lab) error {
		const callers = 8
		o := named[OnceFlag](l, "O")
		var attempts, failures atomic.Int32
		var succeeded atomic.Bool
		err := l.crowd(callers, false, func(int, *actor) error {
			err := o.Do(func() error {
				if attempts.Add(1) == 1 {
					time.Sleep(50 * time.Millisecond) // the work, not a wait for anything
					return errAttempt
				}
				succeeded.Store(true)
				return nil
			})
			if err != nil {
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
	{name: "once/exactly-once", claim: "callers that arrive together run the function once", needs: hasOnce, rounds: 30, run: func(l *lab) error {
		var r room
		err := l.crowd(crowdSize, false, func(int, *actor) error {
			return named[OnceFlag](l, "O").Do(func() error { r.write(0); return nil })
		})
		return errors.Join(err, r.verdict(1))
	}},
}
