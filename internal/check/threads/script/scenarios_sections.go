package script

var sectionScenarios = []*Scenario{
	{Name: "section/locks", claim: "a critical section locks its mutex", script: `
		t2 Begin X -> ok | X=1
		t3 Begin X -> waits | X=3
		t2 End     -> ok, t3 ok | X=1
		t3 End     -> ok | X=0`},
	{Name: "section/two-mutexes",
		claim: "a section on two mutexes takes the lower address first, and the same one once", script: `
		t2 Begin2 X X -> ok | X=1
		t3 Begin2 Y X -> waits | X=3
		t2 End        -> ok, t3 ok | X=1 Y=1
		t3 End        -> ok | X=0 Y=0
		t2 Begin Y    -> ok | Y=1
		t3 Begin2 Y X -> waits | X=1 Y=3
		t2 End        -> ok, t3 ok | Y=1`},
	{Name: "section/suspend",
		claim: "detaching unlocks every section, and attaching resumes only the innermost", script: `
		t2 Begin X    -> ok | X=1
		t2 Begin2 Y Z -> ok | Y=1 Z=1
		t2 Detach     -> ok | X=0 Y=0 Z=0
		t2 Attach     -> ok | Y=1 Z=1
		t3 Begin X    -> ok | X=1
		t2 End        -> waits | X=3 Y=0 Z=0
		t3 End        -> ok, t2 ok | X=1
		t2 End        -> ok | X=0`},
	{Name: "section/opposite-order", claim: "sections nested in opposite orders do not deadlock", script: `
		t2 Begin X -> ok | X=1
		t3 Begin Y -> ok | Y=1
		t2 Begin Y -> waits | X=0 Y=3
		t3 Begin X -> ok | X=1
		t3 End     -> ok | X=0
		t3 End     -> ok, t2 ok | Y=1
		t2 End     -> ok | X=1 Y=0`},
	// gh-118332
	{Name: "section/event-wait",
		claim: "an event wait lets a rival into the section only if it detaches, and returns with the section held",
		script: `
		t2 Begin X                     -> ok | X=1
		t3 Begin X                     -> waits | X=3
		t2 EventWaitTimed E 24h        -> waits | E=2
		t1 Notify E                    -> ok, t2 ok | E=1
		t2 EventWaitTimed F 24h detach -> waits, t3 ok | X=1 F=2
		t1 Notify F                    -> ok | X=3 F=1
		t3 End                         -> ok, t2 ok | X=1`},
	{Name: "section/event-timeout", claim: "a wait that times out returns with its section held again", script: `
		t2 Begin X                     -> ok | X=1
		t2 EventWaitTimed F 1ms        -> no | F=2
		t2 EventWaitTimed F 1ms detach -> no
		t2 End                         -> ok | X=0`},
	{Name: "section/mutex-wait", claim: "a wait for a mutex suspends the section only if it detaches", script: `
		t1 TryLock P          -> ok | P=1
		t2 Begin X            -> ok | X=1
		t2 LockTimed P        -> waits | P=3
		t1 Unlock P           -> ok, t2 ok | P=1
		t2 LockTimed P detach -> waits | X=0 P=3
		t1 Unlock P           -> ok, t2 ok | X=1 P=1`},
	{Name: "section/misuse",
		claim: "ending a section out of order, or while detached, panics and changes nothing", script: `
		t2 !Attach  -> panics
		t2 Begin X  -> ok | X=1
		t2 Begin Y  -> ok | Y=1
		t2 !End     -> panics
		t2 Detach   -> ok | X=0 Y=0
		t2 !Detach  -> panics
		t2 !End     -> panics
		t2 !Begin Z -> panics
		t2 Attach   -> ok | Y=1`},
}
