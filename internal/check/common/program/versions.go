package program

import (
	"slices"
	"time"

	"github.com/pysync/pysync/internal/core/version"
)

// The flags of a timed lock that came with 3.15, and one that is not C's.
const (
	FailIfInterrupted = 4
	PythonLock        = 8
	Finalizing        = 16 // the interpreter is finalizing during the call
)

// optional has the C function behind each Op that a source tree may do without.
var optional = [NumOps]string{
	IsSet: "_PyEvent_IsSet", Notify: "_PyEvent_Notify", EventWait: "PyEvent_Wait", EventWaitTimed: "PyEvent_WaitTimed",
	Do: "_PyOnceFlag_CallOnce", BeginDo: "_PyOnceFlag_CallOnce", Finalize: "_PyRWMutex_Lock",
	RecursiveLock: "_PyRecursiveMutex_Lock", RecursiveLockTimed: "_PyRecursiveMutex_LockTimed",
	RecursiveUnlock: "_PyRecursiveMutex_Unlock", RecursiveTryUnlock: "_PyRecursiveMutex_TryUnlock",
	IsLockedBy: "_PyRecursiveMutex_IsLockedByCurrentThread",
	RLock:      "_PyRWMutex_RLock", RUnlock: "_PyRWMutex_RUnlock", WLock: "_PyRWMutex_Lock",
	WUnlock:   "_PyRWMutex_Unlock",
	LockWrite: "_PySeqLock_LockWrite", UnlockWrite: "_PySeqLock_UnlockWrite", AbandonWrite: "_PySeqLock_AbandonWrite",
	BeginRead: "_PySeqLock_BeginRead", EndRead: "_PySeqLock_EndRead", SeqAfterFork: "_PySeqLock_AfterFork",
}

// Function returns the C function behind op if a source tree may do without it, and else "".
func (op Op) Function() string { return optional[op] }

// Lacks returns the C functions that p calls, of those that a tree is missing.
func (p *Program) Lacks(missing []string) (names []string) {
	if p.Sides()&C == 0 {
		return nil
	}
	for _, c := range p.Calls() {
		if slices.Contains(missing, optional[c.Op]) {
			names = append(names, optional[c.Op])
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// Shows returns the differences between versions that may change what p's calls
// return. It errs on the side of more.
func (p *Program) Shows() (traits version.Traits) {
	for _, calls := range p.Threads {
		var open []*Call
		for i := range calls {
			c := &calls[i]
			switch c.Op {
			case Begin, Begin2:
				// A skipped section leaves the one outside it innermost.
				if slices.ContainsFunc(open, c.sharesMutex) {
					traits |= version.Skips
				}
				open = append(open, c)
			case End:
				open = open[:max(len(open)-1, 0)]
			case RecursiveLockTimed, RecursiveTryUnlock:
				traits |= version.RecursiveCalls
			}
			if len(open) > 0 && (p.Interrupts > 0 || c.Op.Cancellable() || c.Op.Timed() && c.Flags&Detaching != 0) {
				traits |= version.DetachOnce
			}
			if c.Flags&FailIfInterrupted != 0 {
				traits |= version.FailIfInterrupted
			}
			if c.Flags&PythonLock != 0 {
				traits |= version.PythonLock
			}
		}
	}
	return traits
}

func (c *Call) sharesMutex(other *Call) bool {
	return c.On == other.On || c.On == other.With || c.With != None && (c.With == other.On || c.With == other.With)
}

// laterVersions aims at what changed after 3.13. No program expects a result that
// depends on the version: it is the twin that has to do as the C does.
func laterVersions() []*Program {
	recursivelyWithin := func(timeout time.Duration, flags int, body ...block) block {
		return timed(RecursiveLockTimed, Recursive, timeout, flags).then(seq(body...),
			call(RecursiveTryUnlock, Recursive).want(OK))
	}
	notMine := call(RecursiveTryUnlock, Recursive).want(No)
	return []*Program{
		named("recursive/timed", recursivelyWithin(long, 0, recursivelyWithin(0, 0)),
			seq(notMine, recursivelyWithin(long, 0, recursively()), notMine)),
		named("recursive/timed-try", recursivelyWithin(0, 0), recursivelyWithin(0, 0), notMine),
		named("recursive/timed-signals", recursively(spawn), recursivelyWithin(Forever, Signals)).interrupted(2),
		named("recursive/timed-in-section", section(a, recursivelyWithin(long, Detaching), recursivelyWithin(long, 0)),
			recursively(tryLocked(a))),

		named("mutex/fail-if-interrupted", seq(held, locked(a)),
			lockedWithin(a, long, FailIfInterrupted)).interrupted(2),
		named("mutex/signals-come-first", held, lockedWithin(a, Forever, Signals|FailIfInterrupted)).interrupted(2),
		named("mutex/python-lock", held, seq(lockedWithin(a, long, PythonLock), lockedWithin(a, Forever, Finalizing))),
		named("mutex/finalizing", seq(held, locked(a)), lockedWithin(a, Forever, PythonLock|Finalizing)),
		named("mutex/finalizing-parked", held, locked(a), lockedWithin(a, long, PythonLock|Finalizing)),
		// Elsewhere a spin that loads the byte is preempted only at its first futile
		// load. These try all ten.
		named("mutex/spins-out+spin", seq(held, locked(a)), locked(a)).spinning().patient(10),
		named("mutex/spins-out-finalizing+spin", held,
			lockedWithin(a, long, PythonLock|Finalizing)).spinning().patient(10),

		named("section/same-detach", section(a, section(a, section(a, detach, attach))), section(a)),
		named("section/second-of-pair", section2(a, b, section(b, detach, attach)), section(a)),
		named("section/same-pair", section2(a, b, section2(b, a, section2(a, a))), section(b)),
		named("section/other-pair", section2(a, b, section2(a, c), section2(b, c)), tryLocked(b)),
		named("section/not-innermost", section(a, section(b, section(a))), section(b, section2(b, c))),
		named("section/timeout-behind-rival", seq(call(Lock, b), section(a, spawn, lockedWithin(b, long, Detaching))),
			section(a, call(Unlock, b))),
	}
}
