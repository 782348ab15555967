// Package port makes a program's calls on an implementation that runs on real threads:
// a port in Go, the twin, or a shared library. Every layer of the suite reaches one
// through a Caller.
package port

import (
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/threads/rest"
	"github.com/pysync/pysync/internal/core/version"
	"github.com/pysync/pysync/pure"
)

// A Side is one implementation. conformance.Port describes the fields that it shares.
type Side struct {
	Name    string
	Follows version.Traits

	// New has a factory for each kind of lock that there is. What it returns has the
	// methods of package conformance's interface for that kind.
	New        map[program.Kind]func(at unsafe.Pointer) any
	Lot        Lot
	WithThread func(fn func(Thread))
	Sleepers   func() int
	Library
	Features Features
	// Locker says that the mutex and the reader-writer lock are one.
	Locker bool
	// Methods has those that its locks have, and whether the suite can call each.
	Methods map[Method]bool

	Watchdog time.Duration
	Calling  func(call string)

	// Spins says that its waiters were last seen not to sleep.
	Spins bool
	// Strandings is how often Strand has been called.
	Strandings int
	complaints int
}

// A Library has what only C has. It is zero for a side in Go.
type Library struct {
	ID          string                        // the same for all sides of one library
	OSThreadIDs bool                          // the recursive mutex knows its owner by OS thread
	Complaints  func() (n int, latest string) // failed asserts
	Threads     *rest.Threads                 // is told of each call that may sleep
	Widen       func(on uintptr)              // 1 makes the library pause inside its calls, and 0 ends that
	Symbol      func(name string) uintptr     // finds a function of a shared library that may be called, or returns 0
	Unexported  map[string][]string           // by capability, the symbols for want of which it is missing
}

// IsLibrary reports whether s is C, or another language behind C's names.
func (s *Side) IsLibrary() bool { return s.ID != "" }

// A Lot is a parking lot.
type Lot interface {
	Park(addr unsafe.Pointer, size uintptr, expected uint64, timeout time.Duration, parkArg any) pure.ParkStatus
	Unpark(addr unsafe.Pointer, fn pure.UnparkFn)
	UnparkAll(addr unsafe.Pointer)
}

// A Thread is a thread state. Its locks came from the side's factories.
type Thread interface {
	Begin(a, b any) (end func())
	Suspend()
	Resume()
	LockTimed(mutex any, timeout time.Duration, flags pure.LockFlags) pure.LockStatus
	WaitTimed(event any, timeout time.Duration, detach bool) bool
}

// NewComplaint returns C's latest complaint if it has made one since the last call, and else "".
func (s *Side) NewComplaint() string {
	if s.Complaints == nil {
		return ""
	}
	n, latest := s.Complaints()
	if n == s.complaints {
		return ""
	}
	s.complaints = n
	return "C reports " + latest
}
