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

var sectionScenarios = []*Scenario{
	{Name: "section/locks", claim: "a critical section locks its mutex", script: `
		t1 Begin X -> ok | X=1
		t2 Begin X -> waits | X=3
		t1 End     -> ok, t2 ok | X=1
		t2 End     -> ok | X=0`},
	{Name: "section/two-mutexes", claim: "a section on two mutexes takes the lower address first, and the same one once", script: `
		t1 Begin X X -> ok | X=1
		t2 Begin Y X -> waits | X=3
		t1 End       -> ok, t2 ok | X=1 Y=1
		t2 End       -> ok | X=0 Y=0
		t1 Begin Y   -> ok | Y=1
		t2 Begin Y X -> waits | X=1 Y=3
		t1 End       -> ok, t2 ok | Y=1`},
	{Name: "section/suspend", claim: "detaching unlocks every section, and attaching resumes only the innermost", script: `
		t1 Begin X   -> ok | X=1
		t1 Begin Y Z -> ok | Y=1 Z=1
		t1 Suspend   -> ok | X=0 Y=0 Z=0
		t1 Resume    -> ok | Y=1 Z=1
		t2 Begin X   -> ok | X=1
		t1 End       -> waits | X=3 Y=0 Z=0
		t2 End       -> ok, t1 ok | X=1
		t1 End       -> ok | X=0`},
	{Name: "section/opposite-order", claim: "sections nested in opposite orders do not deadlock", script: `
		t1 Begin X -> ok | X=1
		t2 Begin Y -> ok | Y=1
		t1 Begin Y -> waits | X=0 Y=3
		t2 Begin X -> ok | X=1
		t2 End     -> ok | X=0
		t2 End     -> ok, t1 ok | Y=1
		t1 End     -> ok | X=1 Y=0`},
	// gh-118332
	{Name: "section/event-wait", claim: "an event wait lets a rival into the section only if it detaches, and returns with the section held", script: `
		t1 Begin X         -> ok | X=1
		t2 Begin X         -> waits | X=3
		t1 WaitAttached E  -> waits | E=2
		t0 Notify E        -> ok, t1 true | E=1
		t1 WaitDetaching F -> waits, t2 ok | X=1 F=2
		t0 Notify F        -> ok | X=3 F=1
		t2 End             -> ok, t1 true | X=1`},
	{Name: "section/event-timeout", claim: "a wait that times out returns with its section held again", needs: port.Sections, run: sectionAfterTimeout},
	{Name: "section/mutex-wait", claim: "a wait for a mutex suspends the section only if it detaches", script: `
		t0 TryLock P       -> true | P=1
		t1 Begin X         -> ok | X=1
		t1 LockAttached P  -> waits | P=3
		t0 Unlock P        -> ok, t1 LockAcquired | P=1
		t1 LockDetaching P -> waits | X=0 P=3
		t0 Unlock P        -> ok, t1 LockAcquired | X=1 P=1`},
	{Name: "section/misuse", claim: "ending a section out of order, or while detached, panics and changes nothing", script: `
		t1 !Resume   -> panics
		t1 Begin X   -> ok | X=1
		t1 Begin Y   -> ok | Y=1
		t1 !EndOuter -> panics
		t1 Suspend   -> ok | X=0 Y=0
		t1 !Suspend  -> panics
		t1 !End      -> panics
		t1 !Begin Z  -> panics
		t1 Resume    -> ok | Y=1`},
	{Name: "section/count", claim: "sections in any nesting and order admit one thread at a time, and never deadlock", needs: port.Sections, run: func(l *lab) error {
		const x, y, z = mutexX, mutexY, mutexZ
		outers := [][2]program.Object{{x}, {y}, {z, y}, {x, z}, {y, x}}
		inners := [][2]program.Object{{x}, {x, y}, {y, x}, {z, x}}
		return l.hammer(false, func(a *actor, round int, inside func()) {
			for _, pair := range [...][2]program.Object{outers[round%len(outers)], inners[round%len(inners)]} {
				a.Perform(&program.Call{Op: program.Begin2, On: pair[0], With: pair[1]})
				defer a.call(program.End, program.None)
			}
			if round%7 == 0 {
				a.call(program.Detach, program.None)
				runtime.Gosched()
				a.call(program.Attach, program.None)
			}
			inside()
		}, x, y, z)
	}},
}

func sectionAfterTimeout(l *lab) error {
	return l.crowd(1, true, func(_ int, a *actor) error {
		a.call(program.Begin, mutexX)
		defer a.call(program.End, program.None)
		for _, flags := range []int{0, program.Detaching} {
			if a.Perform(&program.Call{Op: program.EventWaitTimed, On: program.Event2, Timeout: time.Millisecond, Flags: flags}) == program.OK {
				return errors.New("the wait did not time out")
			}
			if bits := l.locks.Bits(mutexX); bits != locked && l.side.Features.Has(port.Exact) {
				return symptomError{verdict.WrongWord, fmt.Errorf("with detach %v, the section's byte is %d afterwards", flags != 0, bits)}
			}
		}
		return nil
	})
}
