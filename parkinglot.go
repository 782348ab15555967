package pysync

import (
	"time"
	"unsafe"

	"github.com/pysync/pysync/pure"
)

// A ParkStatus says how a park ended.
type ParkStatus = pure.ParkStatus

// The ways a park can end.
const (
	ParkOK      = pure.ParkOK      // an unpark chose this waiter
	ParkTimeout = pure.ParkTimeout // the timeout passed first
	ParkAgain   = pure.ParkAgain   // the value differed, so it never slept
	ParkIntr    = pure.ParkIntr    // C's result at a signal; this package parks again instead
	ParkRefused = pure.ParkRefused // MaxParked goroutines are parked in C already
)

// An UnparkFn learns what [Unpark] found: the woken waiter's parkArg, which is
// nil if C parked it, and whether any waiter remains in the bucket.
type UnparkFn = pure.UnparkFn

// ParkIfEqual sleeps on addr, in the [Default] library's parking lot, until it is
// unparked or the timeout passes, provided that *addr is expected. The check and
// the joining of the queue are one step with respect to Unpark and UnparkAll.
// addr must be aligned to its size, and not be a lock's: the waiter would take
// wake-ups that are meant for that lock's own. detach matters only with a thread.
func ParkIfEqual[T uint8 | uint16 | uint32 | uint64](addr *T, expected T, timeout time.Duration, parkArg any,
	detach bool) ParkStatus {
	return ParkIfEqualIn(defaultLibrary, nil, addr, expected, timeout, parkArg, detach)
}

// ParkIfEqualAs is ParkIfEqual as thread t, which is detached during the sleep
// if detach is set.
func ParkIfEqualAs[T uint8 | uint16 | uint32 | uint64](t *Thread, addr *T, expected T, timeout time.Duration,
	parkArg any, detach bool) ParkStatus {
	return ParkIfEqualIn(defaultLibrary, t, addr, expected, timeout, parkArg, detach)
}

// ParkIfEqualIn is ParkIfEqualAs in lib's parking lot. t may be nil. It needs
// CapParkingLot.
func ParkIfEqualIn[T uint8 | uint16 | uint32 | uint64](lib *Library, t *Thread, addr *T, expected T,
	timeout time.Duration, parkArg any, detach bool) ParkStatus {
	c := handleAt[T, T](lib, "ParkIfEqual", CapParkingLot, unsafe.Pointer(addr)).c
	if c == nil {
		return pure.ParkIfEqualAs(t.twin("ParkIfEqual"), addr, expected, timeout, parkArg, detach)
	}
	size := unsafe.Sizeof(expected)
	return c.Park(t.inner(), unsafe.Pointer(addr), unsafe.Pointer(&expected), size, timeout, parkArg, detach)
}

// Unpark is [Library.Unpark] on the [Default] library.
func Unpark(addr unsafe.Pointer, fn UnparkFn) { defaultLibrary.Unpark(addr, fn) }

// UnparkAll is [Library.UnparkAll] on the [Default] library.
func UnparkAll(addr unsafe.Pointer) { defaultLibrary.UnparkAll(addr) }

// AfterFork does nothing: no Go code runs in the child of a fork. It stands in
// for _PyParkingLot_AfterFork.
func AfterFork() {}

// Unpark wakes the oldest waiter on addr. First it calls fn, unless fn is nil,
// with (nil, false) if there is no waiter. It needs CapParkingLot.
//
// fn runs with the bucket locked, so it must not block or use l's locks. If it
// panics, the bucket is released and the waiter still wakes.
func (l *Library) Unpark(addr unsafe.Pointer, fn UnparkFn) {
	if l.c() == nil {
		pure.Unpark(addr, fn)
	} else {
		l.c().Unpark(addr, fn)
	}
}

// UnparkAll wakes every waiter on addr. It needs CapParkingLot.
func (l *Library) UnparkAll(addr unsafe.Pointer) {
	if l.c() == nil {
		pure.UnparkAll(addr)
	} else {
		l.c().UnparkAll(addr)
	}
}
