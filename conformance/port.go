package conformance

import (
	"context"
	"sync"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/check/threads/port"
	"github.com/pysync/pysync/pure"
)

// A Port is an implementation of CPython's locks. Leave nil what it lacks: the
// checks that need it are reported as skipped.
//
// Each factory gets the address of 32 zero bytes, aligned to 8, that may hold no
// Go pointers. The suite chooses addresses so as to control which locks share a
// bucket. A port whose lock fits there converts the pointer. Any other keeps its
// state elsewhere, and must still queue its waiters under that address.
type Port struct {
	Name string

	// Follows is the version of CPython that the port behaves as: "3.13", which ""
	// also means, "3.14" or "3.15". docs/versions.md has the differences.
	Follows string

	Mutex          func(at unsafe.Pointer) Mutex
	Event          func(at unsafe.Pointer) Event
	OnceFlag       func(at unsafe.Pointer) OnceFlag
	RWMutex        func(at unsafe.Pointer) RWMutex
	RecursiveMutex func(at unsafe.Pointer) RecursiveMutex
	SeqLock        func(at unsafe.Pointer) SeqLock
	RawMutex       func(at unsafe.Pointer) RawMutex
	ParkingLot     ParkingLot

	// Locker returns a new, unlocked lock that is no port of CPython's. It takes the place
	// of Mutex, and of RWMutex too if it has RLock and RUnlock. Each other method of
	// [pure.Mutex] and [pure.RWMutex] that it has is checked too, but for Bits and those that take a Thread.
	// One with another signature is the finding KIND/unchecked-call.
	// It implies [Options.PromisesOnly].
	Locker func() sync.Locker

	// WithThread calls fn with a new, attached thread state whose critical
	// sections lock. The checks that use it also need TimedMutex and Event.
	WithThread func(fn func(Thread))

	// Guarded says that misuse panics and changes nothing, and that a callback
	// may panic. C itself is not guarded.
	Guarded bool

	// Sleepers returns how many threads, at one instant, sleep in the port with no
	// wake-up on its way. A port that sleeps on Go's channels or package sync,
	// and has no goroutines of its own, leaves it nil: the runtime is asked.
	Sleepers func() int

	library port.Library
}

// A Mutex is a PyMutex. In these interfaces, Bits returns the state word that C
// would have, and the other methods are as in package pure.
type Mutex interface {
	Lock()
	Unlock()
	TryLock() bool
	TryUnlock() bool
	IsLocked() bool
	Bits() uint8
}

// A TimedMutex is a Mutex that has _PyMutex_LockTimed.
type TimedMutex interface {
	Mutex
	LockTimed(timeout time.Duration, flags pure.LockFlags) pure.LockStatus
}

// A CancellableMutex is a Mutex whose waiter can give up. C's cannot. "pysync test" cancels
// the context of this call, and of those like it below, at every point. They may fail
// only once that has happened.
type CancellableMutex interface {
	Mutex
	LockContext(ctx context.Context) error
}

// An Event is a PyEvent.
type Event interface {
	IsSet() bool
	Notify()
	Wait()
	WaitTimed(timeout time.Duration, detach bool) bool
	Bits() uint8
}

// A CancellableEvent is an Event whose waiter can give up.
type CancellableEvent interface {
	Event
	WaitContext(ctx context.Context) error
}

// A OnceFlag is a _PyOnceFlag. Do must call fn on the caller's goroutine.
type OnceFlag interface {
	Do(fn func() error) error
	Done() bool
	Bits() uint8
}

// An RWMutex is a _PyRWMutex.
type RWMutex interface {
	RLock()
	RUnlock()
	Lock()
	Unlock()
	Bits() uintptr
}

// A CancellableRWMutex is an RWMutex whose writer can give up. C's cannot.
type CancellableRWMutex interface {
	RWMutex
	LockContext(ctx context.Context) error
}

// A ReadCancellableRWMutex is an RWMutex whose readers can give up.
type ReadCancellableRWMutex interface {
	RWMutex
	RLockContext(ctx context.Context) error
}

// A RecursiveMutex is a _PyRecursiveMutex. Each goroutine passes its own Ident.
type RecursiveMutex interface {
	Lock(id pure.Ident)
	Unlock(id pure.Ident)
	IsLockedBy(id pure.Ident) bool
}

// A TimedRecursiveMutex is a RecursiveMutex with the calls that came with 3.14.
type TimedRecursiveMutex interface {
	RecursiveMutex
	LockTimed(id pure.Ident, timeout time.Duration, flags pure.LockFlags) pure.LockStatus
	TryUnlock(id pure.Ident) bool
}

// A SeqLock is a _PySeqLock.
type SeqLock interface {
	LockWrite()
	UnlockWrite()
	AbandonWrite()
	BeginRead() uint32
	EndRead(begun uint32) bool
	AfterFork() bool
	Bits() uint32
}

// A RawMutex is a _PyRawMutex. Of Bits, the suite compares the lowest bit, and
// whether the rest, an address, is zero.
type RawMutex interface {
	Lock()
	Unlock()
	Bits() uintptr
}

// A ParkingLot is the lot that the port's locks wait in.
type ParkingLot interface {
	// Park is _PyParkingLot_Park on the word of size bytes (1, 2, 4 or 8) at
	// addr, with no thread state.
	Park(addr unsafe.Pointer, size uintptr, expected uint64, timeout time.Duration, parkArg any) pure.ParkStatus
	Unpark(addr unsafe.Pointer, fn pure.UnparkFn)
	UnparkAll(addr unsafe.Pointer)
}

// A Thread is a thread state. Its arguments came from the same Port's factories.
type Thread interface {
	// Begin begins a critical section on a, or on a and b unless b is nil.
	Begin(a, b Mutex) (end func())
	Suspend()
	Resume()
	// LockTimed and WaitTimed make those calls as this thread.
	LockTimed(m Mutex, timeout time.Duration, flags pure.LockFlags) pure.LockStatus
	WaitTimed(e Event, timeout time.Duration, detach bool) bool
}
