package objects

import (
	"context"
	"slices"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/native/binding"
	"github.com/pysync/pysync/pure"
)

// Python cuts its daemon threads off wherever they are. So that none is then inside a shared lock, the
// thread that stops Python takes all of those first, and releases them when the daemons can no longer run.

// A claim is that thread's attempt at one lock.
type claim struct {
	take      func(timeout time.Duration) bool
	release   func()
	inPython  func() bool // if somebody else has the lock, it is Python and not Go
	held      bool
	reentrant bool // finalizers can have it while we do, and a release could pass it to a dead thread
}

// blocked reports whether Python is inside the lock.
func (c *claim) blocked() bool { return !c.held && c.inPython() }

const (
	// shortWait is how long any lock is waited for, whoever has it. Go's holds may outlast Python.
	shortWait = 50 * time.Millisecond
	// maxVainWaits is how many of those may fail in one pass. The locks after them are only tried.
	maxVainWaits = 10
)

// claimAll takes every lock that Python is using, or as many as it can within the grace, and reports whether
// Python has left them all. A holder of one may be waiting for another that we have taken. So after a long wait
// we release all, and start with that one.
func (r *run) claimAll() bool {
	claims, deadline := r.claims, time.Now().Add(binding.Grace)
	for patience := 2 * shortWait; ; patience *= 2 {
		i := claimInOrder(claims, deadline, patience)
		if i < 0 && slices.ContainsFunc(claims, func(c *claim) bool { return !c.held }) {
			// Go has those, and may pass one to a daemon at any time. So no daemon runs from this look on.
			r.pauseOthers(1)
			i = slices.IndexFunc(claims, (*claim).blocked)
		}
		if i < 0 || time.Until(deadline) <= 0 {
			return i < 0
		}
		r.pauseOthers(0)
		releaseAll(claims)
		claims = slices.Concat(claims[i:i+1], claims[:i], claims[i+1:])
	}
}

// claimInOrder returns the index of a lock that Python has not left, or -1.
func claimInOrder(claims []*claim, deadline time.Time, patience time.Duration) int {
	wait, vainWaits := shortWait, 0
	for i, c := range claims {
		c.held = c.take(wait)
		if !c.held {
			vainWaits++
		}
		if vainWaits == maxVainWaits {
			wait = 0
		}
		left := time.Until(deadline)
		if i > 0 {
			left = min(left, patience)
		}
		if c.blocked() && left > 0 {
			c.held = c.take(left)
		}
		if c.blocked() && time.Until(deadline) > 0 {
			return i
		}
	}
	return -1
}

// pauseOthers makes Python's other threads wait if on is 1, and lets them go on if it is 0.
func (r *run) pauseOthers(on uintptr) {
	if r.paused != on {
		r.paused = on
		_, _ = askFile(r.api, "stop", "pause_others", on) // a failure can only cause an ErrAbandoned
	}
}

func releaseAll(claims []*claim) {
	for _, c := range claims {
		if c.held {
			c.release()
		}
		c.held = false
	}
}

// claimMutex works on the byte, for the engine's release hands nothing to a thread that may be dead.
func (r *run) claimMutex(mutex unsafe.Pointer, inPython func() bool) *claim {
	return &claim{
		take: func(timeout time.Duration) bool {
			return r.OwnEngine().MutexLockTimed(nil, (*uint8)(mutex), timeout, pure.LockDetach) == pure.LockAcquired
		},
		release:  func() { r.OwnEngine().MutexTryUnlock((*uint8)(mutex)) },
		inPython: inPython,
	}
}

func (r *run) claimExport(e *export) *claim {
	engine, rw := r.OwnEngine(), (*uintptr)(e.lock)
	c := r.claimMutex(e.lock, func() bool { return e.tally.Load() != 0 || r.module.waitTable.waits()[uintptr(e.lock)] })
	if e.kind == RWMutex {
		_, _ = ask(r.api, r.module.exports, "stopping")
		c.take = func(timeout time.Duration) bool {
			ctx, cancel := context.WithTimeout(context.Background(), timeout)
			defer cancel()
			return engine.RWTryLock(rw, true) || engine.RWLock(ctx, nil, rw, true) == nil
		}
		c.release = func() { engine.RWUnlock(rw, true) }
	}
	return c
}

func (r *run) claimImported(a *importedLock) *claim {
	c := r.claimMutex(a.address, func() bool { return !a.heldByGo() && !a.releaseRefused.Load() })
	if uintptr(a.address) == a.object { // only its methods can be trusted
		c.take = func(timeout time.Duration) bool {
			if timeout <= shortWait {
				won, _ := a.callAcquire(timeout)
				return won
			}
			won, _ := askFile(r.api, "stop", "acquire", borrowed(a.object), timeout)
			return won == "True"
		}
		c.release, c.reentrant = func() { _ = a.callRelease() }, a.recursive
	}
	return c
}

// stopping is the last moment at which any thread can use objects.
func (r *run) stopping() {
	r.finalizer.Store(r.OwnEngine().Interpreter.Own())
	r.dropUnused()
	exports, imported := r.locks()
	for _, a := range imported {
		a.dropStaleHold()
	}
	if !r.LeavesThreads() {
		return
	}
	for _, a := range imported {
		r.claims = append(r.claims, r.claimImported(a))
	}
	for _, e := range exports {
		if e.kind != Event {
			r.claims = append(r.claims, r.claimExport(e))
		}
	}
	r.AtCutOff.Add(r.cutOff)
	allLeft := r.claimAll()
	for i, a := range imported {
		if !allLeft && r.claims[i].blocked() {
			r.forced = append(r.forced, a.name)
		}
	}
}

// cutOff gives the locks back, for the finalizers that Python is about to run.
func (r *run) cutOff() {
	r.pauseOthers(0)
	releaseAll(slices.DeleteFunc(r.claims, func(c *claim) bool { return c.reentrant }))
}

// stopped releases what Python's threads held when they were cut off.
func (r *run) stopped() {
	r.end()
	hadWaiters := r.releaseExports()
	if hadWaiters {
		withWaiters = append(withWaiters, r)
	}
	latest.Store(nil)
	if len(r.forced) > 0 {
		slices.Sort(r.forced)
		r.Abandon(r.forced)
	}
}

// withWaiters keeps the runs that ended with waiters, whose entries are still in the
// parking lot. An unlock writes to those, and a new lock must not get their address.
var withWaiters []*run
