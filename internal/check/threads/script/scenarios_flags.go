package script

import (
	"errors"
	"runtime"
	"sync/atomic"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/threads/port"
)

var flagScenarios = []*Scenario{
	{Name: "event/states",
		claim: "an event's byte is 2 once somebody has waited, and 1 for good once it is set", script: `
		t1 IsSet E               -> no
		t1 EventWaitTimed E 0    -> no | E=2
		t1 EventWaitTimed E 50us -> no
		t2 EventWait E           -> waits
		t3 EventWaitTimed E 24h  -> waits
		t1 Notify E              -> ok, t2 ok, t3 ok | E=1
		t1 IsSet E               -> ok
		t1 Notify E              -> ok
		t2 EventWait E           -> ok
		t2 EventWaitTimed E 0    -> ok`},
	{Name: "event/hundred-waiters", needs: port.Event,
		claim: "one notify wakes every waiter", run: func(x *execution) error {
			const waiters = 100
			var arrived atomic.Int32
			return x.runAtOnce(waiters+1, func(i int, a *actor) error {
				if i == waiters {
					for arrived.Load() < waiters {
						runtime.Gosched()
					}
					a.call(program.Notify, program.Event)
					return nil
				}
				arrived.Add(1)
				a.call(program.EventWait, program.Event)
				if !a.call(program.IsSet, program.Event) {
					return errors.New("a wait returned, but the event is not set")
				}
				return nil
			})
		}},
	{Name: "event/full-timeout", claim: "a timed wait does not give up early", script: `
		t1 EventWaitTimed E 20ms -> no | E=2`},

	{Name: "once/states",
		claim: "a once flag is 1 while its function runs and 4 when done, and callers wait for that", script: `
		t2 BeginDo O        -> runs the function | O=1
		t1 Done O           -> no
		t3 BeginDo O        -> waits | O=3
		t4 BeginDo O        -> waits
		t2 EndDo O succeeds -> ok, t3 done already, t4 done already | O=4
		t1 Done O           -> ok
		t2 BeginDo O        -> done already`},
	{Name: "once/retry", claim: "after a failure, the next caller runs the function", script: `
		t2 BeginDo O        -> runs the function | O=1
		t2 EndDo O fails    -> no | O=0
		t2 BeginDo O        -> runs the function | O=1
		t3 BeginDo O        -> waits | O=3
		t2 EndDo O fails    -> no, t3 runs the function | O=1
		t3 EndDo O succeeds -> ok | O=4`},
	{Name: "once/panic", claim: "after a panic, the next caller runs the function", script: `
		t2 BeginDo O        -> runs the function | O=1
		t3 BeginDo O        -> waits | O=3
		t2 !EndDo O         -> panics, t3 runs the function | O=1
		t3 EndDo O succeeds -> ok | O=4`},
}
