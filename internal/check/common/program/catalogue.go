package program

import (
	"math"
	"slices"
	"sync"
)

// All returns the catalogue, with the quick programs first. Callers must not change it.
var All = sync.OnceValue(func() []*Program {
	return slices.Concat(mutexes(), rawMutexes(), events(), onces(), recursives(), rwMutexes(), seqLocks(),
		parkingLot(), sections(), misuses(), contexts(), conds(), groups(), laterVersions(), mixes())
})

// Find returns the program of that name, or nil.
func Find(name string) *Program {
	// Each process of a port's search looks one up, so no list is made before it is needed.
	for _, list := range []func() []*Program{All, ForPorts, ForSearch, RandomForPorts} {
		for _, p := range list() {
			if slices.Contains(p.Names(), name) {
				return p
			}
		}
	}
	return nil
}

const a, b, c = MutexA, MutexB, MutexC

func mutexes() []*Program {
	nap := waitWithin(short, 0).inVain()
	return append(withBothSpins(
		named("mutex/try", tryLocked(a), tryLocked(a)),
		named("mutex/two", seq(locked(a), locked(a)), seq(locked(a), locked(a))),
		named("mutex/try-unlock", seq(call(Lock, a), call(TryUnlock, a).want(OK)),
			seq(call(IsLocked, a), locked(a), call(IsLocked, a))),
		named("mutex/timed", seq(locked(a), locked(a)), seq(timedLock, tryLocked(a))),
		named("mutex/timed-short", seq(held, locked(a)), lockedWithin(a, short, Detaching)),
		named("mutex/timed-huge", held, lockedWithin(a, math.MaxInt64, 0)),
		named("mutex/timed-tiny", seq(held, locked(a)), lockedWithin(a, 1, 0)).interrupted(1),
		named("mutex/never-released", seq(call(Lock, a), spawn),
			timed(LockTimed, a, long, 0).inVain()).interrupted(2),
		named("mutex/signals", seq(held, locked(a)), lockedWithin(a, Forever, Signals)).interrupted(2),
		named("mutex/timed-signals", held, lockedWithin(a, long, Signals|Detaching)).interrupted(2).attached(),
		named("mutex/signals-ignored", seq(held, locked(a)), locked(a)).interrupted(2),
		named("mutex/three-try", locked(a), locked(a), tryLocked(a)),
	),
		named("mutex/three", locked(a), locked(a), locked(a)),
		named("mutex/three-barging+spin", seq(held, locked(a)), locked(a), locked(a)).spinning(),
		named("mutex/three-timed", held, timedLock, locked(a)),
		named("mutex/three-both-timed+spin", held, timedLock, lockedWithin(a, short, 0)).spinning(),
		named("mutex/three-signals", held, lockedWithin(a, Forever, Signals), locked(a)).interrupted(1),
		named("mutex/passed-on", seq(call(Lock, a), spawn), locked(a), call(Unlock, a)),
		named("mutex/same-bucket", locked(a, locked(c, spawn)), locked(a), locked(c)),
		named("mutex/same-bucket-timed+spin", locked(a, locked(c, spawn)), timedLock,
			locked(c)).spinning(),
		named("mutex/two-buckets", locked(a, locked(b, spawn)), locked(a), locked(b)),
		// Holders that sleep leave both preemptions for a theft just as the first in line looks.
		named("mutex/slow-holders", locked(a, spawn, nap), locked(a), locked(a, nap)),
	)
}

func rawMutexes() []*Program {
	return []*Program{
		named("raw/two", rawTwice, rawTwice),
		named("raw/two-signals", rawTwice, raw).interrupted(2),
		named("raw/three", rawTwice, rawTwice, rawTwice),
		named("raw/three-signals", raw, raw, raw).interrupted(1),
	}
}

func events() []*Program {
	return []*Program{
		named("event/two", seq(notify, notify), seq(isSet, eventWait, isSet.want(OK), eventWait)).interrupted(2),
		named("event/timed", notify,
			seq(waitWithin(0, 0), waitWithin(long, Detaching))).interrupted(2),
		named("event/two-waiters", notify, eventWait, eventWait).interrupted(1),
		named("event/two-notifiers", notify, notify, seq(eventWait, isSet)),
		named("event/three-timed", notify, waitWithin(long, 0), eventWait).interrupted(1),
		named("event/beside-mutex", locked(a, spawn, notify), eventWait, locked(a)),
	}
}

func onces() []*Program {
	return []*Program{
		named("once/two", seq(succeeds, fails.want(OK)), seq(fails, succeeds)).interrupted(2),
		named("once/three", succeeds, succeeds, succeeds),
		named("once/three-retry", seq(fails, succeeds), fails, succeeds),
		named("once/three-fail", fails.want(No), fails.want(No), fails.want(No)),
	}
}

func recursives() []*Program {
	hold, mine := recursively, call(IsLockedBy, Recursive)
	return append(withBothSpins(
		named("recursive/two", seq(hold(hold(hold()), mine.want(OK)), mine.want(No)),
			seq(mine.want(No), hold(hold()))).interrupted(1),
	),
		named("recursive/three", hold(hold()), hold(), hold()),
	)
}

func rwMutexes() []*Program {
	relocks := seq(call(WLock, RW), spawn, locked(b, wunlock, writing()))
	return []*Program{
		named("rw/two", seq(reading(), writing()), seq(writing(), reading())).interrupted(1),
		named("rw/readers", seq(reading(), reading()), reading(reading()), reading()),
		named("rw/one-writer", seq(reading(), reading()), reading(), writing()),
		named("rw/two-writers", seq(reading(), reading()), writing(), writing()),
		named("rw/three-writers", writing(), writing(), writing()),
		named("rw/mixed", seq(reading(), writing()), seq(writing(), reading()), reading()),
		named("rw/looping-writer", seq(writing(spawn), writing(), writing()), reading()),
		named("rw/looping-reader", seq(writing(spawn), reading(), reading()), writing()),
		// A waiter that took the lock before it resumed its section would deadlock with the first thread.
		named("rw/writer-in-section", relocks, section2(a, b, writing())),
		named("rw/reader-in-section", relocks, section(b, reading())),
		named("rw/three-signals", reading(spawn), writing(), reading()).interrupted(1),
		named("rw/beside-mutex", writing(held), reading(), locked(a)),
	}
}

func seqLocks() []*Program {
	write, read := seqWrite(Seq), seqRead(Seq)
	abandon := seq(lockWrite, abandonWrite)
	afterFork := call(SeqAfterFork, Seq)
	return []*Program{
		named("seq/two", seq(write, abandon, write), seq(read, write, read)),
		named("seq/three", seq(write, write), seq(abandon, write), seq(read, read)),
		named("seq/wraps", seq(seqWrite(OldSeq), seqWrite(OldSeq)), seq(seqRead(OldSeq), seqRead(OldSeq))),
		named("seq/after-fork",
			seq(write, afterFork.want(No), lockWrite, afterFork.want(OK), read)),
		// The twin stops yielding and sleeps in a very long wait; C never does.
		named("seq/stalled-reader", write, read).patient(80).only(Twin),
		named("seq/stalled-writer", seq(lockWrite, spawn, abandonWrite),
			write).patient(80).only(Twin),
		named("seq/stalled-fork", seq(lockWrite, spawn, setWord, afterFork),
			read).patient(80).only(Twin),
	}
}

func parkingLot() []*Program {
	// The new value differs only in the top byte, which a narrow load would miss.
	change := func(w Object) block { return valued(Store, w, 1<<(8*w.Size()-8)) }
	waits := func(w Object) block { return park(w, 0, Forever, 0) }
	changed := change(Word8)
	pair := func(name string, w Object) *Program {
		return named(name, seq(change(w), call(Unpark, w)),
			seq(waits(w), park(w, 1<<(8*w.Size()-8), 0, Detaching))).interrupted(1)
	}
	return []*Program{
		pair("park/8-bit", Word8), pair("park/16-bit", Word16), pair("park/32-bit", Word32),
		pair("park/64-bit", Word64),
		named("park/timed", seq(changed, unpark), timedPark).interrupted(3),
		named("park/in-order", seq(changed, unpark, unpark, unpark.want(0)), untimedPark,
			untimedPark).interrupted(1),
		named("park/one-leaves", seq(changed, unpark, unpark), timedPark,
			untimedPark).interrupted(1),
		named("park/all", seq(changed, unparkAll, unpark.want(0)), timedPark,
			park(Word8, 0, short, 0)).interrupted(1),
		named("park/two-wakers", seq(changed, unpark), unparkAll, timedPark).interrupted(1),
		named("park/same-bucket", seq(changed, unparkAll, change(Word32), call(Unpark, Word32)), untimedPark,
			waits(Word32)).interrupted(1),
		named("park/same-bucket-one", seq(changed, unpark, change(Word32), call(UnparkAll, Word32)),
			timedPark, waits(Word32)),
		// The first waiter leaves a queue of two, behind which the bucket has another.
		named("park/same-bucket-behind", seq(changed, unpark, unparkAll, change(Word32), call(Unpark, Word32)),
			untimedPark, untimedPark, waits(Word32)),
		named("park/three-waiters", seq(changed, unpark, unparkAll), untimedPark, timedPark,
			untimedPark),
		// Go has no code after a fork, so the twin's AfterFork does nothing.
		named("park/fork", seq(valued(Store, Word16, 1), call(Fork, None), unpark.want(0),
			park(Word8, 0, 0, 0).want(No), call(Unpark, b).want(0)),
			untimedPark, park(b, 0, Forever, 0)).only(C),
	}
}

func sections() []*Program {
	return append(withBothSpins(
		named("section/two", seq(section(a), section(a)), section(a)).interrupted(1),
		named("section/opposite", section(a, section(b)), section(b, section(a))),
		named("section/pairs-opposite", section2(a, b), section2(b, a)),
		named("section/detach", section(a, detach, attach), section(a)),
	),
		named("section/three", section(a), section(a), section(a)),
		named("section/same-twice", section(a, section(a)), section(a)),
		named("section/pair-of-one", section2(a, a, detach, attach), section2(a, a)),
		named("section/inside-pair", section2(a, b, section(a)), section(b)),
		named("section/pair-inside", section(b, section2(a, c)), section(c, section(b))),
		named("section/pair-detach", section2(c, a, detach, attach), section2(a, c)),
		named("section/three-deep", section(a, section(b, section(c, detach, attach))), section2(b, a)),
		named("section/pair-against-two", section2(a, b), section(a), section(b)),
		named("section/three-opposite", section(a, spawn, section(c)), section(c, section(a)), tryLocked(a)),
		named("section/detached-lock", section(a, detach, locked(b), attach), locked(b, section(a))),
		named("section/detached-calls",
			section(b, detach, lockedWithin(a, long, Detaching), recursively(), reading(), writing(),
				succeeds, attach),
			seq(locked(a), recursively(), writing(), fails)),
		named("section/detached-waits",
			section(b, detach, waitWithin(long, Detaching), eventWait, park(Word8, 0, Forever, Detaching),
				attach),
			seq(notify, setWord, unpark)),
		named("section/lock", section(a, locked(b)), locked(b, tryLocked(a))),
		named("section/timed-lock", section(a, lockedWithin(b, long, Detaching)),
			locked(b, tryLocked(a))).interrupted(1),
		named("section/timed-lock-held", section(a, lockedWithin(b, long, 0)), locked(b, tryLocked(a))),
		named("section/event", section(a, eventWait), section(a, notify)).interrupted(1),
		named("section/timed-event", section(a, waitWithin(long, Detaching)),
			section(a, notify)).interrupted(1),
		named("section/timed-event-held", section(a, spawn, waitWithin(long, 0).inVain()),
			section(a, notify)),
		named("section/park", section(a, park(Word8, 0, long, Detaching)),
			section(a, setWord, unpark)).interrupted(1),
		named("section/park-held", section(a, timedPark),
			seq(setWord, unpark, section(a))),
		named("section/once", section(a, succeeds), seq(fails, section(a))),
		named("section/rw", section(a, reading(), writing()), seq(writing(), section(a), reading())),
		named("section/recursive", section(a, recursively()), seq(recursively(), section(a))),
		named("section/raw", section(a, raw), raw),
	)
}

func misuses() []*Program {
	return []*Program{
		named("misuse/mutex", seq(call(TryUnlock, a).want(No), call(Unlock, a).want(Refused), locked(a))),
		named("misuse/raw", call(RawUnlock, Raw).want(Refused)),
		named("misuse/raw-race", call(RawUnlock, Raw), call(RawLock, Raw), call(RawLock, Raw)).noPromises(),
		named("misuse/recursive", seq(call(RecursiveLock, Recursive), spawn),
			call(RecursiveUnlock, Recursive).want(Refused)),
		named("misuse/rw", seq(wunlock.want(Refused), writing())),
		named("misuse/seq", seq(call(UnlockWrite, Seq).want(Refused), abandonWrite.want(Refused))),
		// C spoils the word before its assert fails; the twin leaves it alone.
		named("misuse/reader", runlock.want(Refused)).noPromises().only(C),
		// A Go function cannot return anything but success or failure.
		named("misuse/once", valued(Do, Once, 2).want(Refused)).only(C),
	}
}
