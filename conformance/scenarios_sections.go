package conformance

import (
	"errors"
	"fmt"
	"runtime"
	"time"
)

var sectionScenarios = []*scenario{
	{name: "section/locks", claim: "a critical section locks its mutex", script: `
		t1 Begin X -> ok | X=1
		t2 Begin X -> waits | X=3
		t1 End     -> ok, t2 ok | X=1
		t2 End     -> ok | X=0`},
	{name: "section/two-mutexes", claim: "a section on two mutexes takes the lower address first, and the same one once", script: `
		t1 Begin X X -> ok | X=1
		t2 Begin Y X -> waits | X=3
		t1 End       -> ok, t2 ok | X=1 Y=1
		t2 End       -> ok | X=0 Y=0
		t1 Begin Y   -> ok | Y=1
		t2 Begin Y X -> waits | X=1 Y=3
		t1 End       -> ok, t2 ok | Y=1`},
	{name: "section/suspend", claim: "detaching unlocks every section, and attaching resumes only the innermost", script: `
		t1 Begin X   -> ok | X=1
		t1 Begin Y Z -> ok | Y=1 Z=1
		t1 Suspend   -> ok | X=0 Y=0 Z=0
		t1 Resume    -> ok | Y=1 Z=1
		t2 Begin X   -> ok | X=1
		t1 End       -> waits | X=3 Y=0 Z=0
		t2 End       -> ok, t1 ok | X=1
		t1 End       -> ok | X=0`},
	{name: "section/opposite-order", claim: "sections nested in opposite orders do not deadlock", script: `
		t1 Begin X -> ok | X=1
		t2 Begin Y -> ok | Y=1
		t1 Begin Y -> waits | X=0 Y=3
		t2 Begin X -> ok | X=1
		t2 End     -> ok | X=0
		t2 End     -> ok, t1 ok | Y=1
		t1 End     -> ok | X=1 Y=0`},
	// gh-118332
	{name: "section/event-wait", claim: "an event wait lets a rival into the section only if it detaches, and returns with the section held", script: `
		t1 Begin X         -> ok | X=1
		t2 Begin X         -> waits | X=3
		t1 WaitAttached E  -> waits | E=2
		t0 Notify E        -> ok, t1 true | E=1
		t1 WaitDetaching F -> waits, t2 ok | X=1 F=2
		t0 Notify F        -> ok | X=3 F=1
		t2 End             -> ok, t1 true | X=1`},
	{name: "section/event-timeout", claim: "a wait that times out returns with its section held again", needs: hasSections, run: sectionAfterTimeout},
	{name: "section/mutex-wait", claim: "a wait for a mutex suspends the section only if it detaches", script: `
		t0 TryLock P       -> true | P=1
		t1 Begin X         -> ok | X=1
		t1 LockAttached P  -> waits | P=3
		t0 Unlock P        -> ok, t1 LockAcquired | P=1
		t1 LockDetaching P -> waits | X=0 P=3
		t0 Unlock P        -> ok, t1 LockAcquired | X=1 P=1`},
	{name: "section/misuse", claim: "ending a section out of order, or while detached, panics and changes nothing", script: `
		t1 !Resume   -> panics
		t1 Begin X   -> ok | X=1
		t1 Begin Y   -> ok | Y=1
		t1 !EndOuter -> panics
		t1 Suspend   -> ok | X=0 Y=0
		t1 !Suspend  -> panics
		t1 !End      -> panics
		t1 !Begin Z  -> panics
		t1 Resume    -> ok | Y=1`},
	{name: "section/count", claim: "sections in any nesting and order admit one thread at a time, and never deadlock", needs: hasSections, run: func(l *lab) error {
		x, y, z := named[Mutex](l, "X"), named[Mutex](l, "Y"), named[Mutex](l, "Z")
		outers := [][2]Mutex{{x, nil}, {y, nil}, {z, y}, {x, z}, {y, x}}
		inners := [][2]Mutex{{x, nil}, {x, y}, {y, x}, {z, x}}
		return l.hammer(false, func(a *actor, round int, inside func()) {
			outer, inner := outers[round%len(outers)], inners[round%len(inners)]
			defer a.thread.Begin(outer[0], outer[1])()
			defer a.thread.Begin(inner[0], inner[1])()
			if round%7 == 0 {
				a.thread.Suspend()
				runtime.Gosched()
				a.thread.Resume()
			}
			inside()
		}, "X", "Y", "Z")
	}},
}

func sectionAfterTimeout(l *lab) error {
	x, e := named[Mutex](l, "X"), named[Event](l, "F")
	return l.crowd(1, true, func(_ int, a *actor) error {
		defer a.thread.Begin(x, nil)()
		for _, detach := range []bool{false, true} {
			if a.thread.WaitTimed(e, time.Millisecond, detach) {
				return errors.New("the wait did not time out")
			}
			if bits := x.Bits(); bits != locked {
				return symptomError{wrongWord, fmt.Errorf("with detach %v, the section's byte is %d afterwards", detach, bits)}
			}
		}
		return nil
	})
}
