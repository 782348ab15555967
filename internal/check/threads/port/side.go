// Package port makes a program's calls on an implementation that runs on real threads:
// a port in Go, the twin, or a shared library. Every layer of the suite reaches one
// through a Caller.
package port

import (
	"cmp"
	"errors"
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
}

// A Library has what only C has. It is zero for a side in Go.
type Library struct {
	ID          string                        // the same for all sides of one library
	OSThreadIDs bool                          // the recursive mutex knows its owner by OS thread
	Complaints  func() (n int, latest string) // failed asserts
	Threads     *rest.Threads                 // is told of each call that may sleep
	Widen       func(on uintptr)              // 1 makes the library pause inside its calls, and 0 ends that
	Symbol      func(name string) uintptr     // finds a function of a shared library that may be called, or returns 0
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

// ComplaintSince returns C's latest complaint if it has made more than *known, which it updates.
func (s *Side) ComplaintSince(known *int) string {
	if s.Complaints == nil {
		return ""
	}
	before := *known
	var latest string
	*known, latest = s.Complaints()
	if *known == before {
		return ""
	}
	return "C reports " + latest
}

// Buckets is a set of a parking lot's buckets.
type Buckets [program.Buckets]bool

// What earlier checks have left behind, by lot. Only one check runs at a time.
var (
	stranded = map[string]Buckets{}
	dump     rest.Dump
)

// ErrNoBuckets says that a check has nowhere to put its locks.
var ErrNoBuckets = errors.New("earlier failures have left waiters in nearly every bucket")

func (s *Side) lot() string { return cmp.Or(s.ID, s.Name) }

// Stranded returns the buckets in which earlier failures have left waiters.
func (s *Side) Stranded() Buckets { return stranded[s.lot()] }

// Strand notes that threads are left behind, and keeps later checks out of their buckets.
func (s *Side) Strand(buckets ...uintptr) {
	bad := s.Stranded()
	for _, bucket := range buckets {
		bad[bucket] = true
	}
	stranded[s.lot()] = bad
	s.Strandings += len(buckets)
}

// CountSleepers returns a function that counts the threads which have gone to sleep in
// s since now. A goroutine counts if it is in the function busy, and not in idle, if that is given.
func (s *Side) CountSleepers(busy, idle string) func() int {
	count, before := s.Sleepers, 0
	if count == nil {
		count = func() int { return dump.Sleepers(busy, idle) }
	}
	if len(stranded) > 0 || s.Sleepers != nil { // a dump stops the world
		before = count()
	}
	return func() int { return count() - before }
}
