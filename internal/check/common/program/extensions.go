package program

// These programs use what the twin has and CPython lacks, so the twin runs them
// by itself. Each call that takes a context has one of its own.

func contexts() []*Program {
	lock := call(LockContext, a).then(call(Unlock, a))
	read := call(RLockContext, RW).then(runlock)
	write := call(WLockContext, RW).then(wunlock)
	wait := call(EventWaitContext, Event)
	// The holder keeps reading until a reader behind the cancelled writer gets in.
	outlasts := reading(spawn, call(EventWait, Event2))
	hopeless := call(WLockContext, RW).givesUp().then(wunlock)
	return append(withBothSpins(
		named("context/mutex", seq(locked(a), lock), seq(lock, locked(a))),
	),
		named("context/mutex-three", held, lock, locked(a)),
		named("context/mutex-both", held, lock, lock),
		named("context/mutex-held", seq(call(Lock, a), spawn), call(LockContext, a).inVain()),
		named("context/mutex-in-section", section(b, lock), locked(a, section(b))),
		named("context/event", notify, seq(wait, wait), eventWait),
		named("context/event-unset", wait.inVain(), wait.inVain()),
		named("context/event-in-section", section(a, wait), section(a, notify)),
		named("context/rw-two", seq(read, write), seq(write, read)),
		named("context/rw-writer-leaves", outlasts, hopeless, seq(reading(), call(Notify, Event2))),
		named("context/rw-writer-stays", reading(spawn), write, writing()),
		named("context/rw-under-writer", writing(spawn), write, reading()),
		named("context/rw-reader-leaves", reading(spawn), writing(), read),
		named("context/rw-all", read, write, write),
		named("context/rw-in-section", section(a, write, read), seq(writing(), section(a))),
		named("context/rw-must-detach", section(a, read, write),
			seq(writing(section(a)), reading(section(a)))),
		named("context/detached", section(b, detach, lock, read, write, wait, attach),
			seq(locked(a), writing(), notify)),
		named("context/rw-try", seq(call(TryRLock, RW).then(runlock),
			call(TryWLock, RW).then(wunlock)), write, reading()),
		named("context/rw-try-alone", seq(
			call(TryRLock, RW).want(OK), call(TryRLock, RW).want(OK), call(TryWLock, RW).want(No), runlock,
			runlock,
			call(TryWLock, RW).want(OK), call(TryWLock, RW).want(No), call(TryRLock, RW).want(No), wunlock,
			runlock.want(Refused))),
		named("context/once-done",
			seq(call(Done, Once).want(No), spawn, succeeds, call(Done, Once).want(OK)), call(Done, Once)),
	)
}

// An event is each program's condition.
func conds() []*Program {
	ready, set := call(IsSet, Event2), call(Notify, Event2)
	signal, broadcast := call(Signal, Cond), call(Broadcast, Cond)
	wait := call2(CondWait, Cond, a)
	waitContext := call2(CondWaitContext, Cond, a)
	waitTimed := block{{Op: CondWaitTimed, On: Cond, With: a, Timeout: long}}
	// It checks that a wake-up is not spurious, and then does what follows.
	waiter := func(wait block, follows ...block) block {
		return locked(a, ready.orElse(wait.then(ready.want(OK), seq(follows...))))
	}
	return []*Program{
		named("cond/signal", seq(locked(a, set), signal, signal), waiter(wait)),
		named("cond/signal-locked", locked(a, set, signal), waiter(waitContext)),
		named("cond/broadcast", seq(locked(a, set), broadcast, signal), waiter(wait), waiter(waitContext)),
		// There is one signal, which whoever gets it passes on. If a waiter that
		// gives up swallowed it, the other would be stranded.
		named("cond/cancelled-passes", seq(locked(a, set), signal), waiter(waitContext, signal), waiter(wait, signal)),
		named("cond/timed-passes", seq(locked(a, set), signal), waiter(waitTimed, signal), waiter(wait, signal)),
		named("cond/two-signallers", seq(locked(a, set), signal), seq(ready.then(broadcast)), waiter(waitTimed)),
		named("cond/unsignalled",
			seq(locked(a, waitTimed.inVain()), locked(a, waitContext.inVain()))),
		// The second waiter's signal comes only after the first has woken.
		named("cond/in-order",
			seq(call(Lock, a), spawn, wait, set, call(Unlock, a), signal),
			locked(a, call(Notify, Event3), wait, ready.want(OK)),
			seq(call(EventWait, Event3), locked(a), signal)),
	}
}

func groups() []*Program {
	add := func(n int64) block { return valued(Add, Group, n) }
	done, wait := add(-1), call(GroupWait, Group)
	waitContext, waitTimed := call(GroupWaitContext, Group), timed(GroupWaitTimed, Group, long, 0)
	return []*Program{
		named("group/two-tasks", seq(add(2), spawn, wait), done, done),
		named("group/two-waiters", seq(add(1), spawn, done), wait, seq(wait, wait)),
		named("group/cancelled", seq(add(1), spawn, done), seq(waitContext, waitTimed), wait),
		named("group/both-give-up", seq(add(2), spawn, done, done), waitContext, waitTimed),
		named("group/grows", seq(add(1), spawn, waitTimed, wait), seq(add(1), done, done), waitContext),
		named("group/reused", seq(add(1), spawn, wait, add(1), call(Notify, Event2), waitContext, wait),
			seq(done, call(EventWait, Event2), done), add(0)),
		named("group/unfinished", seq(add(1), spawn, waitContext.inVain()), waitTimed.inVain()),
		named("group/negative", seq(done.want(Refused), wait, add(1), done, wait)),
	}
}
