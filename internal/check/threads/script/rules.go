package script

import (
	"slices"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/report/verdict"
)

// The rules say which calls a random program may make next: those that are legal, and
// have only one outcome however the threads that they wake are scheduled.
//
// The first thread never waits, so that somebody is always left to free the others.
//
// One call on a section can wake several threads. They cannot race as long as every waiter is
// handed its mutex, at most one of them goes on to need a second mutex, and while there is
// such a one, no call both releases and acquires.

// allows reports whether c may be made now, and sets c.later if it takes that.
func (x *execution) allows(c *call) bool {
	a := x.actor(c.thread)
	if !a.isIdle() || c.waits() && c.thread == 0 || a.inOnce != (c.Op == program.EndDo) || !a.isReadyFor(*c) {
		return false
	}
	swaps, secondNeeded := a.willSwap(*c), x.secondNeeded()
	if secondNeeded && (swaps || a.willNeedSecond(*c)) {
		return false
	}
	mutexHasWaiter := slices.ContainsFunc(layout.Decls, func(d program.Decl) bool {
		return d.Object.Kind() == program.KindMutex && x.words[d.Object]&parked != 0
	})
	c.attached, c.later = x.attached, (swaps || secondNeeded) && mutexHasWaiter
	return true
}

func (a *actor) isIdle() bool { return a.pending == nil && !a.busy.Load() }

const maxSectionDepth = 3

// isReadyFor reports whether a and the lock are in a state for c. If the side has C's words,
// they must agree with the history, or a faulty one could be made to abort or spin.
func (a *actor) isReadyFor(c call) bool {
	owner, word, waiters := a.history.Owner(c.On), a.words[c.On], a.waiters(c.On)
	held := owner != 0 && (a.promisesOnly || word&locked != 0)
	switch c.Op {
	case program.Unlock, program.WUnlock, program.RawUnlock, program.UnlockWrite, program.AbandonWrite:
		return held
	case program.TryLock:
		return c.manner != afterUnlock || held && waiters > 0
	case program.RecursiveUnlock:
		return owner == c.thread+1
	case program.RUnlock:
		return a.history.Readers(c.On) > 0 && (a.promisesOnly || word > locked|parked)

	// A release lets all of an RWMutex's waiters race. So there is at most one writer among them,
	// and behind a writer either that one or only readers. (Readers that wake beside a waiting
	// writer find the parked bit, and sleep again.)
	case program.RLock:
		return owner == 0 || !a.writerWaits()
	case program.WLock:
		return waiters == 0

	case program.EndDo: // after a failure, several waiters would race for the next attempt
		return c.Value == program.OK || waiters <= 1
	case program.LockWrite, program.BeginRead: // C spins on a seqlock, and so would never come to rest
		return owner == 0 && word&locked == 0

	case program.Begin, program.Begin2:
		return !a.Detached && len(a.Sections) < maxSectionDepth
	case program.End:
		return !a.Detached && len(a.Sections) > 0
	case program.Detach, program.Attach:
		return a.Detached == (c.Op == program.Attach)
	}
	return true
}

// waiters returns how many actors are in a call on o.
func (x *execution) waiters(o program.Object) (n int) {
	for _, a := range x.actors {
		if a.pending != nil && a.pending.On == o {
			n++
		}
	}
	return n
}

func (x *execution) secondNeeded() bool {
	return x.anyPending(func(c call) bool { return c.needsSecond })
}

// willNeedSecond reports whether c needs another mutex after it has woken.
func (a *actor) willNeedSecond(c call) bool {
	isPair := func(depth int) bool { return depth >= 0 && a.Sections[depth].With != program.None }
	switch c.Op {
	case program.End:
		return isPair(len(a.Sections) - 2)
	case program.Attach:
		return isPair(len(a.Sections) - 1)
	}
	return c.Op == program.Begin2 || c.Flags == program.Detaching && len(a.Sections) > 0
}

// willSwap reports whether c may release one mutex and then want another. A lock that stays
// attached counts too: behind a waiter that needs a second mutex it could deadlock, also in C.
func (a *actor) willSwap(c call) bool {
	switch {
	case c.Op == program.End:
		return len(a.Sections) > 1
	case isSectionMutex(c.On), c.Op == program.LockTimed, c.Flags == program.Detaching:
		return len(a.Sections) > 0
	}
	return c.manner == afterUnlock
}

// reenters reports whether c begins a section on a mutex of a's innermost one.
func (a *actor) reenters(c call) bool {
	if len(a.Sections) == 0 {
		return false
	}
	top := a.Sections[len(a.Sections)-1]
	inTop := func(o program.Object) bool { return o != program.None && (o == top.On || o == top.With) }
	return inTop(c.On) || inTop(c.With)
}

// maxUnwinding is far more calls than a working port needs.
const maxUnwinding = 100

// unwind gives do calls until no thread waits, runs a once function, or is in a
// section, or until nothing helps.
func (x *execution) unwind(do func(call)) {
	for range maxUnwinding {
		c, ok := x.nextUnwinding()
		if !ok || x.hung {
			return
		}
		do(c)
	}
}

func (x *execution) nextUnwinding() (call, bool) {
	for thread, a := range x.actors {
		if !a.isIdle() {
			continue
		}
		for _, way := range a.releasingCalls() {
			c := call{Call: way, thread: thread}
			if x.allows(&c) {
				return c, true
			}
		}
	}
	return call{}, false
}

// releases has the calls that help the waiters of each kind of lock on their way.
var releases = map[verdict.Lock][]program.Op{
	verdict.Mutex: {program.Unlock}, verdict.Event: {program.Notify}, verdict.ParkingLot: {program.Unpark},
	verdict.RWMutex: {program.RUnlock, program.WUnlock}, verdict.Recursive: {program.RecursiveUnlock},
	verdict.RawMutex: {program.RawUnlock},
}

// releasingCalls returns the calls by which a could help, best first.
func (a *actor) releasingCalls() []program.Call {
	ways := []program.Call{{Op: program.EndDo, On: program.Once, Value: program.OK}}
	for _, waiter := range a.actors {
		c := waiter.pending
		// A waiter in a section may be past its event, and waiting to resume.
		if c == nil || c.On.Kind() == program.KindEvent && !a.history.Blocks(c.thread, &c.Call) {
			continue
		}
		for _, op := range releases[lockOf(c.On)] {
			ways = append(ways, program.Call{Op: op, On: c.On})
		}
	}
	switch {
	case !a.secondNeeded():
		return append(ways, program.Call{Op: program.End}, program.Call{Op: program.Attach})
	case len(a.Sections) > 0:
		return append(ways, program.Call{Op: program.End}, program.Call{Op: program.Detach})
	}
	return ways
}
