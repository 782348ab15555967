package program

// An Op is a function of the API. csrc/explore has one of the same name for
// each before firstTwinOp, but for Spawn.
type Op uint8

// The operations.
const (
	Spawn Op = iota // the other threads wait until the first has made this call
	Lock
	TryLock
	LockTimed
	Unlock
	TryUnlock
	IsLocked
	RawLock
	RawUnlock
	Notify
	IsSet
	EventWait
	EventWaitTimed
	Do // Value is the function's result
	RecursiveLock
	RecursiveUnlock
	IsLockedBy
	RecursiveLockTimed
	RecursiveTryUnlock
	RLock
	RUnlock
	WLock
	WUnlock
	LockWrite
	UnlockWrite
	AbandonWrite
	BeginRead
	EndRead // of the thread's last BeginRead of that seqlock
	SeqAfterFork
	Store
	Park // if the word is Value
	Unpark
	UnparkAll
	Fork // every other thread vanishes
	Begin
	Begin2
	End
	Detach
	Attach

	Load      // its result is the word's value
	Equals    // reports whether the word is Value
	Increment // a load, and then a store of Value more
	BeginDo   // a Do whose function makes the next calls; OK if that runs
	EndDo     // the function returns Value
	Join      // waits, detached, for all other threads but the daemons
	StopWorld // On is the world's mutex, and With, if there is a Finalize, the runtime's lock
	StartWorld
	Finalize // With is the runtime's lock; no other thread attaches again
	Pin      // the innermost section keeps On, or all that it holds, when the thread detaches
	Unpin

	LockContext
	EventWaitContext
	RLockContext
	WLockContext
	TryRLock
	TryWLock
	Done
	CondWait // With is the Cond's L
	CondWaitTimed
	CondWaitContext
	Signal
	Broadcast
	Add
	GroupWait
	GroupWaitTimed
	GroupWaitContext

	NumOps

	firstTwinOp = LockContext
)

var opNames = [NumOps]string{
	"Spawn", "Lock", "TryLock", "LockTimed", "Unlock", "TryUnlock", "IsLocked", "RawLock", "RawUnlock",
	"Notify", "IsSet", "EventWait", "EventWaitTimed", "Do", "RecursiveLock", "RecursiveUnlock", "IsLockedBy",
	"RecursiveLockTimed", "RecursiveTryUnlock",
	"RLock", "RUnlock", "WLock", "WUnlock", "LockWrite", "UnlockWrite", "AbandonWrite", "BeginRead", "EndRead",
	"SeqAfterFork", "Store", "Park", "Unpark", "UnparkAll", "Fork", "Begin", "Begin2", "End", "Detach", "Attach",
	"Load", "Equals", "Increment", "BeginDo", "EndDo", "Join", "StopWorld", "StartWorld", "Finalize", "Pin", "Unpin",
	"LockContext", "EventWaitContext", "RLockContext", "WLockContext", "TryRLock", "TryWLock", "Done",
	"CondWait", "CondWaitTimed", "CondWaitContext", "Signal", "Broadcast",
	"Add", "GroupWait", "GroupWaitTimed", "GroupWaitContext",
}

func (op Op) String() string { return opNames[op] }

// InC reports whether the C side performs op.
func (op Op) InC() bool { return op != Spawn && op < firstTwinOp }

// Timed reports whether op takes Call.Timeout.
func (op Op) Timed() bool {
	return op == LockTimed || op == RecursiveLockTimed || op == EventWaitTimed || op == Park || op == CondWaitTimed ||
		op == GroupWaitTimed
}

// MayWait reports whether a port's op may go to sleep until another thread does something.
func (op Op) MayWait() bool {
	switch op {
	case Lock, RawLock, EventWait, Do, RecursiveLock, RLock, WLock, Begin, Begin2, End, Attach:
		return true
	}
	return op.Timed() || op.Cancellable()
}

// HasResult reports whether op can return anything but OK, misuse apart.
func (op Op) HasResult() bool {
	switch op {
	case TryLock, TryUnlock, IsLocked, IsSet, Do, IsLockedBy, RecursiveTryUnlock, BeginRead, EndRead, SeqAfterFork,
		Unpark, TryRLock, TryWLock, Done,
		Load, Equals, BeginDo:
		return true
	}
	return op.Timed() || op.Cancellable()
}

// Cancellable reports whether op takes a context.
func (op Op) Cancellable() bool {
	switch op {
	case LockContext, EventWaitContext, RLockContext, WLockContext, CondWaitContext, GroupWaitContext:
		return true
	}
	return false
}
