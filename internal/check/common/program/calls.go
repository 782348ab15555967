package program

import (
	"slices"
	"time"
)

// This file is the table of calls. generate.go makes the programs of the rounds, the
// stepping and the search of a port from it.

// A row is one kind of lock.
type row struct {
	kind   string
	calls  []entry
	states []state
	probe  block // shows at the end that the lock can still be used
}

// An entry is a call, followed by what undoes it if it succeeds.
type entry struct {
	name  string
	body  block
	role  role
	needs need
}

// A role says which programs a call is in.
type role uint8

const (
	plain    role = iota // pairs, and the triples of a fallible call
	fallible             // pairs and triples: it can give up or fail
	paired               // pairs
	variant              // another form of a call: it meets only the calls that end a state
)

// A need is a set of things that must be so for a call to get through.
type need uint8

const (
	noHolder need = 1 << iota
	noWriter
	notified
)

// A state is one in which a lock can be at rest.
type state struct {
	setUp   block
	threads int     // the most in a program
	waiters []entry // each of these, in turn, may be waiting already

	// ends has the calls that end the state, each on a thread of its own. They race with the others.
	ends []entry

	// A state without those must have a name, and lasts until all threads have finished.
	name   string
	denies need

	after block // comes before the probe

	// onlySearched keeps the state from real threads, and from the variants of calls.
	onlySearched bool
	unlucky      bool // see Program.Unlucky
}

// thenTry returns s with a try at its end, which shows that a wait has left nothing behind. That
// may fail until a port's own goroutines are at rest, which only the search can wait for.
func (s state) thenTry(try entry) state {
	s.name, s.after, s.onlySearched = try.name+"-at-end", try.body.want(OK), true
	return s
}

// afterTwo returns s after e has given up twice in it, which may have left two dead waiters in the line.
func (s state) afterTwo(e entry) state {
	s.name, s.onlySearched = e.name+"-left-twice", true
	s.setUp = seq(s.setUp, e.body.givesUp(), e.body.givesUp())
	return s
}

// ended returns the state after setUp that the call end, of that name, ends.
func ended(setUp block, name string, end block, threads int, waiters ...entry) state {
	return state{setUp: setUp, ends: []entry{{name: name, body: end}}, threads: threads, waiters: waiters}
}

func table() []row {
	return []row{
		mutexRow(), rwRow(), meetingRow(), eventRow(), onceRow(), recursiveRow(), seqRow(), rawRow(), parkRow(),
		sectionRow(),
	}
}

// exclusive returns the calls that take a lock alone, but for the plain one. The first three can give up.
func exclusive(on Object, try, cancellable Op, unlock block) []entry {
	within := func(timeout time.Duration) block { return timed(LockTimed, on, timeout, 0).then(unlock) }
	return []entry{
		{"try", call(try, on).then(unlock), fallible, noHolder},
		{"brief", within(Brief), fallible, noHolder},
		{"context", call(cancellable, on).then(unlock), fallible, noHolder},
		{"instant", within(0), variant, noHolder},
		{"patient", within(Patient).want(OK), variant, noHolder},
		{"forever", within(Forever).want(OK), variant, noHolder},
	}
}

func mutexRow() row {
	take, unlock, look := call(Lock, a), call(Unlock, a), call(IsLocked, a)
	lock := entry{"lock", locked(a), plain, noHolder}
	tryUnlock := ended(take, "try-unlock", call(TryUnlock, a).want(OK), 2)
	tryUnlock.after = call(TryUnlock, a).want(No)
	looking := ended(take, "look-unlock", seq(look.want(OK), unlock, look), 2)
	looking.after = look.want(No)
	others := exclusive(a, TryLock, LockContext, unlock)
	try, brief, cancellable := others[0], others[1], others[2]
	unlocking := ended(take, "unlock", unlock, 2)
	return row{"mutex", append([]entry{lock}, others...), []state{
		{threads: 3},
		{setUp: take, name: "held", denies: noHolder, after: unlock, threads: 2},
		ended(take, "unlock", unlock, 4, lock),
		ended(take, "relock", seq(unlock, lock.body), 3, lock),
		tryUnlock, looking, unlocking.thenTry(try), unlocking.afterTwo(brief), unlocking.afterTwo(cancellable),
		// The two share a bucket.
		ended(seq(take, call(Lock, c)), "unlock-both", seq(call(Unlock, c), unlock), 3,
			entry{name: "neighbour", body: locked(c)}),
	}, lock.body}
}

// rwRow has a mutex's calls too, which a Go lock may have for its writers.
func rwRow() row {
	take, share := call(WLock, RW), call(RLock, RW)
	read, write := entry{"read", reading(), plain, noWriter}, entry{"write", writing(), plain, noHolder}
	leave := entry{name: "runlock", body: runlock}
	tryRead := entry{"try-read", call(TryRLock, RW).then(runlock), fallible, noWriter}
	cancellableRead := entry{"read-context", call(RLockContext, RW).then(runlock), fallible, noWriter}
	others := exclusive(RW, TryWLock, WLockContext, wunlock)
	try, brief, cancellable := others[0], others[1], others[2]
	unlocking, leaving := ended(take, "unlock", wunlock, 2), ended(share, "runlock", runlock, 2)
	return row{"rwmutex", append([]entry{
		read, write, tryRead, cancellableRead,
		{"rlocker", seq(viaRLocker, timed(RUnlock, RW, 0, ViaRLocker)), variant, noWriter},
	}, others...), []state{
		{threads: 3},
		{setUp: take, name: "held", denies: noHolder | noWriter, after: wunlock, threads: 2},
		{setUp: share, name: "reading", denies: noHolder, after: runlock, threads: 3},
		{setUp: seq(share, share), name: "reading-twice", denies: noHolder, after: seq(runlock, runlock), threads: 2},
		ended(take, "unlock", wunlock, 4, read, write),
		ended(share, "runlock", runlock, 4, write),
		{setUp: seq(share, share), ends: []entry{leave, leave}, threads: 4, waiters: []entry{write}},
		ended(take, "relock", seq(wunlock, write.body), 2),
		ended(share, "reread", seq(runlock, read.body), 2),
		ended(take, "try-unlock", call(TryUnlock, RW).want(OK), 2),
		unlocking.thenTry(try), unlocking.thenTry(tryRead), leaving.thenTry(try), leaving.thenTry(tryRead),
		unlocking.afterTwo(brief), unlocking.afterTwo(cancellable), unlocking.afterTwo(cancellableRead),
	}, seq(read.body, write.body)}
}

var viaRLocker = timed(RLock, RW, 0, ViaRLocker)

// meetingRow has readers who must meet inside: none of them leaves, so none may wait for another.
func meetingRow() row {
	meet := entry{"meet", call(RLock, RW), fallible, noWriter}
	// One reader stays, and each that leaves wins a race against the newcomer: enough for two loops of three turns.
	thinning := ended(slices.Repeat(meet.body, 7), "six-leave", slices.Repeat(runlock, 6), 2)
	thinning.onlySearched, thinning.unlucky = true, true
	return row{kind: "rwmutex", calls: []entry{
		meet,
		{"try-meet", call(TryRLock, RW), paired, noWriter},
		{"meet-context", call(RLockContext, RW), paired, noWriter},
		{"rlocker-meet", viaRLocker, paired, noWriter},
	}, states: []state{
		{threads: 2},
		ended(call(WLock, RW), "unlock", wunlock, 4, meet),
		thinning,
		{setUp: meet.body, name: "reading", threads: 3, waiters: []entry{
			{name: "brief", body: timed(LockTimed, RW, Brief, 0).givesUp()},
			{name: "context", body: call(WLockContext, RW).givesUp()},
		}},
	}}
}

func eventRow() row {
	wait := entry{"wait", seq(eventWait, isSet.want(OK)), plain, notified}
	brief := waitWithin(Brief, 0)
	return row{"event", []entry{
		wait,
		{"brief", brief, fallible, notified},
		{"context", call(EventWaitContext, Event), fallible, notified},
		{"notify", notify, paired, notified}, // so that it is not made in a state that is to last
		{"look", isSet, variant, notified},
		{"poll", waitWithin(0, 0), variant, notified},
		{"patient", waitWithin(Patient, 0).want(OK), variant, notified},
	}, []state{
		{setUp: notify, name: "set", threads: 1},
		{name: "unset", denies: notified, after: notify, threads: 2},
		ended(nil, "notify", notify, 4, wait),
		ended(nil, "brief-then-notify", seq(brief.givesUp(), notify), 2),
	}, isSet.want(OK)}
}

func onceRow() row {
	succeed, done := succeeds.want(OK), call(Done, Once)
	return row{"once", []entry{
		{name: "succeed", body: succeed},
		{name: "fail", body: fails, role: fallible},
		{name: "retry", body: seq(fails, succeed), role: paired},
		{name: "look", body: done, role: paired},
	}, []state{{threads: 3}}, seq(succeed, done.want(OK))}
}

func recursiveRow() row {
	take, unlock, mine := call(RecursiveLock, Recursive), call(RecursiveUnlock, Recursive), call(IsLockedBy, Recursive)
	lock := entry{name: "lock", body: seq(mine.want(No), recursively(mine.want(OK)))}
	return row{"recursive", []entry{
		lock,
		{name: "nest", body: seq(recursively(recursively(), mine.want(OK)), mine.want(No)), role: paired},
		{"brief", timed(RecursiveLockTimed, Recursive, Brief, 0).then(recursively(), unlock), fallible, noHolder},
	}, []state{
		{threads: 2},
		ended(take, "unlock", unlock, 3, lock),
		ended(take, "try-unlock", call(RecursiveTryUnlock, Recursive).want(OK), 2),
	}, recursively()}
}

func seqRow() row {
	return row{"seqlock", []entry{
		{name: "write", body: seqWrite(Seq)},
		{name: "abandon", body: seq(lockWrite, abandonWrite)},
		{name: "read", body: seqRead(Seq)},
	}, []state{{threads: 2}}, seq(call(BeginRead, Seq), call(EndRead, Seq).want(OK))}
}

func rawRow() row {
	take, unlock := call(RawLock, Raw), call(RawUnlock, Raw)
	lock, twice := entry{name: "lock", body: raw}, entry{name: "twice", body: seq(raw, raw)}
	return row{"raw-mutex", []entry{lock, twice}, []state{
		{threads: 2},
		ended(take, "unlock", unlock, 3, lock, twice),
		ended(take, "relock", seq(unlock, raw), 3, lock, twice),
	}, raw}
}

func parkRow() row {
	one := entry{name: "unpark", body: seq(setWord, unpark)}
	all := entry{name: "unpark-all", body: seq(setWord, unparkAll)}
	sleep, brief := entry{name: "park", body: park(Word8, 0, Forever, 0)}, park(Word8, 0, Brief, 0)
	return row{"parking-lot", []entry{
		sleep,
		{name: "brief", body: brief, role: fallible},
		{name: "brief-twice", body: seq(brief, brief), role: variant},
		{name: "patient", body: park(Word8, 0, Patient, 0), role: variant},
	}, []state{
		{ends: []entry{one}, threads: 2},
		{ends: []entry{all}, threads: 3, waiters: []entry{sleep}},
		{ends: []entry{one, all}, threads: 3},
		ended(nil, "unpark-twice", seq(one.body, unpark), 3, sleep),
		// With no change of the word, a waiter is left to time out.
		ended(nil, "early-unpark", seq(unpark, one.body), 2),
		ended(nil, "early-unpark-all", seq(unparkAll, all.body), 2),
		ended(nil, "unpark-both", seq(all.body, valued(Store, Word32, 1), call(Unpark, Word32)), 3,
			entry{name: "neighbour", body: park(Word32, 0, Forever, 0)}),
	}, unpark.want(0)}
}

func sectionRow() row {
	// A wait inside a section lets go of it, or else the other thread could not end that wait.
	inside := func(name string, wait block, other entry) state {
		return state{ends: []entry{{name: name, body: section(a, wait)}, other}, threads: 2}
	}
	notifier := entry{name: "notify", body: section(a, notify)}
	hold := entry{name: "hold", body: locked(b, tryLocked(a))}
	return row{"section", []entry{
		{name: "begin", body: section(a)},
		{name: "a-then-b", body: section(a, section(b))},
		{name: "b-then-a", body: section(b, section(a))},
		{name: "pair", body: section2(b, a)},
		{name: "suspend", body: section(a, detach, attach)},
	}, []state{
		{threads: 2},
		ended(call(Begin, a), "end", end, 2),
		inside("wait", eventWait, notifier),
		inside("brief-wait", waitWithin(Brief, Detaching), notifier),
		inside("lock", locked(b), hold),
		inside("brief-lock", lockedWithin(b, Brief, Detaching), hold),
	}, call(IsLocked, a).want(No)}
}
