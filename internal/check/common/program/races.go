package program

import (
	"slices"
	"strings"
	"sync"
	"time"
)

// A Race is a program for real threads, to be run very many times on fresh locks.
// It is so short that no later call can repair what a race in it has broken.
//
// Its name is a kind of lock and then the parts of its threads, as in
// "mutex/unlock+lock". Only its first thread has calls before a Spawn.
type Race struct {
	*Program
	// After has calls for one thread to make once all have finished. They show that
	// the locks can still be used.
	After []Call
	// Effort multiplies the number of rounds.
	Effort int
}

// The timeouts of a Race.
const (
	Brief   = time.Microsecond // often passes; whoever runs the race may vary it
	Patient = 24 * time.Hour   // never passes
)

// Races returns every pair of calls that can meet on each kind of lock, and the
// triples that reach what no pair can. Callers must not change it.
var Races = sync.OnceValue(func() []Race {
	return slices.Concat(mutexRaces(), eventRaces(), onceRaces(), rwRaces(), recursiveRaces(), seqRaces(), rawRaces(), parkRaces(), sectionRaces())
})

// pairs returns each unordered pair of parts, a part with itself included.
func pairs(parts ...part) (all [][]part) {
	for i, x := range parts {
		for _, y := range parts[i:] {
			all = append(all, []part{x, y})
		}
	}
	return all
}

func alone(parts ...part) [][]part { return slices.Collect(slices.Chunk(parts, 1)) }

// against returns each of firsts ahead of each of rests.
func against(firsts []part, rests [][]part) (all [][]part) {
	for _, first := range firsts {
		for _, rest := range rests {
			all = append(all, append([]part{first}, rest...))
		}
	}
	return all
}

func races(kind string, after block, casts ...[][]part) (all []Race) {
	for _, cast := range slices.Concat(casts...) {
		var names []string
		var threads []block
		for _, p := range cast {
			names, threads = append(names, p.name), append(threads, p.body)
		}
		all = append(all, Race{named(kind+"/"+strings.Join(names, "+"), threads...), after, 1})
	}
	return all
}

func mutexRaces() []Race {
	unlock, relock := part{"unlock", locked(a, spawn)}, part{"relock", seq(locked(a, spawn), locked(a))}
	tryUnlock := part{"try-unlock", seq(call(Lock, a), spawn, call(TryUnlock, a).want(OK))}
	lock, try := part{"lock", locked(a)}, part{"try", tryLocked(a)}
	brief := part{"brief", lockedWithin(a, Brief, 0)}
	patient := part{"patient", seq(timed(LockTimed, a, Patient, 0).want(OK), call(Unlock, a))}
	return races("mutex", call(IsLocked, a).want(No),
		pairs(try, lock, brief, patient),
		against([]part{unlock, tryUnlock, relock}, alone(lock, try, brief, patient)),
		against([]part{unlock}, alone(part{"look", seq(call(IsLocked, a), locked(a))})),
		against([]part{unlock, relock}, pairs(lock, brief)),
		against([]part{{"unlock-both", locked(a, locked(c, spawn))}}, [][]part{{lock, {"neighbour", locked(c)}}}),
	)
}

func eventRaces() []Race {
	notify, isSet := part{"notify", call(Notify, Event)}, call(IsSet, Event)
	wait := part{"wait", seq(call(EventWait, Event), isSet.want(OK))}
	brief := part{"brief", timed(EventWaitTimed, Event, Brief, 0)}
	patient := part{"patient", timed(EventWaitTimed, Event, Patient, 0).want(OK)}
	poll := part{"poll", timed(EventWaitTimed, Event, 0, 0)}
	return races("event", isSet.want(OK),
		against([]part{notify}, alone(wait, patient, brief, poll, notify, part{"look", isSet})),
		against([]part{{"brief-then-notify", seq(brief.body, notify.body)}}, alone(wait, brief)),
		against([]part{notify}, [][]part{{wait, wait}, {wait, brief}, {brief, brief}, {notify, wait}}),
	)
}

func onceRaces() []Race {
	succeed, fail := part{"succeed", valued(Do, Once, OK).want(OK)}, part{"fail", valued(Do, Once, No)}
	retry := part{"retry", seq(fail.body, succeed.body)}
	return races("once", seq(succeed.body, call(Done, Once).want(OK)),
		pairs(succeed, fail, retry),
		against([]part{succeed, fail}, alone(part{"look", call(Done, Once)})),
		against([]part{fail}, pairs(succeed, fail)),
	)
}

func rwRaces() []Race {
	read, write := part{"read", reading()}, part{"write", writing()}
	holders := []part{{"unlock", writing(spawn)}, {"runlock", reading(spawn)}}
	return races("rwmutex", seq(reading(), writing()),
		pairs(read, write),
		against(holders, alone(read, write)),
		against([]part{{"relock", seq(writing(spawn), writing())}, {"reread", seq(reading(spawn), reading())}}, alone(read, write)),
		against(holders, pairs(read, write)),
	)
}

func recursiveRaces() []Race {
	mine := call(IsLockedBy, Recursive)
	lock := part{"lock", seq(mine.want(No), recursively(mine.want(OK)))}
	nest := part{"nest", seq(recursively(recursively(), mine.want(OK)), mine.want(No))}
	return races("recursive", recursively(),
		pairs(lock, nest),
		against([]part{{"unlock", recursively(spawn)}}, [][]part{{lock}, {nest}, {lock, lock}}),
	)
}

func seqRaces() []Race {
	write := part{"write", seq(call(LockWrite, Seq), call(UnlockWrite, Seq))}
	abandon := part{"abandon", seq(call(LockWrite, Seq), call(AbandonWrite, Seq))}
	read := part{"read", seq(call(BeginRead, Seq), call(EndRead, Seq))}
	return races("seqlock", seq(call(BeginRead, Seq), call(EndRead, Seq).want(OK)),
		pairs(write, abandon),
		against([]part{write, abandon}, alone(read)),
	)
}

func rawRaces() []Race {
	lock, held := part{"lock", raw}, seq(call(RawLock, Raw), spawn, call(RawUnlock, Raw))
	twice := part{"twice", seq(raw, raw)}
	all := races("raw-mutex", raw,
		pairs(lock, twice),
		against([]part{{"unlock", held}, {"relock", seq(held, raw)}}, [][]part{{lock}, {lock, lock}, {twice, twice}}),
	)
	for i := range all {
		if len(all[i].Threads) > 2 { // only these reach every path, and then seldom
			all[i].Effort = 3
		}
	}
	return all
}

func parkRaces() []Race {
	change, unpark, unparkAll := valued(Store, Word8, 1), call(Unpark, Word8), call(UnparkAll, Word8)
	one, all := part{"unpark", seq(change, unpark)}, part{"unpark-all", seq(change, unparkAll)}
	two := part{"unpark-twice", seq(change, unpark, unpark)}
	sleep, brief := part{"park", park(Word8, 0, Forever, 0)}, part{"brief", park(Word8, 0, Brief, 0)}
	// With no change of the word, a waiter is left to time out.
	early := []part{{"early-unpark", seq(unpark, one.body)}, {"early-unpark-all", seq(unparkAll, all.body)}}
	both := part{"unpark-both", seq(all.body, valued(Store, Word32, 1), call(Unpark, Word32))}
	return races("parking-lot", unpark.want(0),
		against([]part{one, all}, alone(sleep, brief, part{"patient", park(Word8, 0, Patient, 0)})),
		against(early, alone(part{"brief-twice", seq(brief.body, brief.body)})),
		against([]part{two, all}, pairs(sleep, brief)),
		against([]part{one}, [][]part{{all, brief}}),
		against([]part{both}, [][]part{{brief, {"neighbour", park(Word32, 0, Forever, 0)}}}),
	)
}

func sectionRaces() []Race {
	one, pair := part{"begin", section(a)}, part{"pair", section2(b, a)}
	suspend := part{"suspend", section(a, detach, attach)}
	ab, ba := part{"a-then-b", section(a, section(b))}, part{"b-then-a", section(b, section(a))}
	notify := part{"notify", section(a, call(Notify, Event))}
	all := races("section", call(IsLocked, a).want(No),
		pairs(one, pair, suspend),
		against([]part{{"end", section(a, spawn)}}, alone(one, pair)),
		against([]part{ab}, alone(ba, pair)),
		against([]part{{"wait", section(a, call(EventWait, Event))}, {"brief-wait", section(a, timed(EventWaitTimed, Event, Brief, Detaching))}}, alone(notify)),
		against([]part{{"lock", section(a, locked(b))}, {"brief-lock", section(a, lockedWithin(b, Brief, Detaching))}}, alone(part{"hold", locked(b, tryLocked(a))})),
	)
	for _, race := range all {
		race.attached()
	}
	return all
}
