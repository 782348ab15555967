package program

import "sync"

// ForPorts returns the programs that only a Go port's search runs. They aim at what a
// lock made of channels, timers and contexts can get wrong, and C's way of writing cannot.
var ForPorts = sync.OnceValue(func() []*Program {
	free := func(timeout block) block { return seq(timeout.want(OK), call(Unlock, a)) }
	keepsReading, keepsWriting := seq(call(RLock, RW), spawn), seq(call(WLock, RW), spawn)
	hopeless := func(op Op) block { return call(op, RW).givesUp().want(No) }
	return []*Program{
		// A timeout may have passed before the call looks at the lock.
		named("mutex/timed-free", seq(free(timed(LockTimed, a, 1, 0)), free(timed(LockTimed, a, long, 0)))),
		named("event/timed-set", seq(call(Notify, Event), timed(EventWaitTimed, Event, 1, 0).want(OK), timed(EventWaitTimed, Event, long, 0).want(OK))),
		// Nobody but a writer that gives up can wake the reader behind it.
		named("context/rw-writer-gives-up", keepsReading, hopeless(WLockContext), reading()),
		named("context/rw-writers-give-up", seq(keepsReading, hopeless(WLockContext)), hopeless(WLockContext), reading()),
		named("context/rw-reader-gives-up", keepsWriting, hopeless(RLockContext)),
		named("context/rw-writer-again", seq(reading(spawn), writing()), seq(call(WLockContext, RW).then(call(WUnlock, RW)), reading())),
	}
})
