package pure

import (
	"strconv"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/core/misuse"
	"github.com/pysync/pysync/internal/core/race"
	"github.com/pysync/pysync/internal/core/seam"
	"github.com/pysync/pysync/internal/core/waitq"
)

// A ParkStatus says how a park ended.
type ParkStatus int

// The ways a park can end.
const (
	ParkOK      ParkStatus = iota // an unpark chose this waiter
	ParkTimeout                   // the timeout passed first
	ParkAgain                     // the check failed, so it never slept
	ParkIntr                      // a signal interrupted it; C only
	ParkRefused                   // too many OS threads are parked already; C only
)

// String returns the name of the constant.
func (s ParkStatus) String() string {
	names := [...]string{"ParkOK", "ParkTimeout", "ParkAgain", "ParkIntr", "ParkRefused"}
	if uint(s) < uint(len(names)) {
		return names[s]
	}
	return "ParkStatus(" + strconv.Itoa(int(s)) + ")"
}

// An UnparkFn learns what [Unpark] found: the woken waiter's parkArg, and
// whether any waiter remains in the bucket. Addresses that are equal modulo 257
// share a bucket, so hasMore may be true with nobody left on this address.
type UnparkFn func(parkArg any, hasMore bool)

// Park sleeps on addr until it is unparked or the timeout passes, provided that
// check returns true. The check and the joining of the queue are one step with
// respect to Unpark and UnparkAll. It mirrors _PyParkingLot_Park.
//
// check runs with the bucket locked, so it must not block or use this package's
// locks. If it panics, the bucket is released. detach matters only to [ParkAs].
// The locks queue on their own addresses, so addr must not be that of a lock, or
// of a struct that starts with one.
//
// An Unpark or UnparkAll synchronizes before the return of a Park that it ends,
// and the call of Park before the UnparkFn that receives its parkArg.
func Park(addr unsafe.Pointer, check func() bool, timeout time.Duration, parkArg any, detach bool) ParkStatus {
	return ParkAs(nil, addr, check, timeout, parkArg, detach)
}

// ParkAs is Park as thread t, which is detached during the sleep if detach is set.
//
//go:norace
func ParkAs(t *Thread, addr unsafe.Pointer, check func() bool, timeout time.Duration, parkArg any,
	detach bool) ParkStatus {
	if check == nil {
		misuse.Panic("Park", misuse.NilFunction)
	}
	how := wait{thread: t.detaching("Park", detach), timeout: timeout}
	w := waitq.NewWaiter(addr)
	defer how.finish(w)
	w.Arg = parkArg
	if !enqueueIf(w, check) {
		return ParkAgain
	}
	var why seam.Wakeup
	hang.Wait(hang.Park, addr, func() { why = how.inQueue(w) })
	switch why {
	case seam.Posted:
		race.Acquire(addr)
		return ParkOK
	case seam.TimedOut:
		return ParkTimeout
	default:
		return ParkIntr
	}
}

func enqueueIf(w *waitq.Waiter, check func() bool) bool {
	b := waitq.Lot.Lock(w.Addr())
	defer b.Unlock()
	race.Acquire(w.Addr())
	defer race.Release(w.Addr())
	ok := check()
	if ok {
		b.Push(w)
	}
	return ok
}

// ParkIfEqual is [Park] with the check that C makes: that *addr, read
// atomically, is expected. addr must be aligned to its size.
func ParkIfEqual[T uint8 | uint16 | uint32 | uint64](addr *T, expected T, timeout time.Duration, parkArg any,
	detach bool) ParkStatus {
	return ParkIfEqualAs(nil, addr, expected, timeout, parkArg, detach)
}

// ParkIfEqualAs is ParkIfEqual as thread t, which is detached during the sleep
// if detach is set.
func ParkIfEqualAs[T uint8 | uint16 | uint32 | uint64](t *Thread, addr *T, expected T, timeout time.Duration,
	parkArg any, detach bool) ParkStatus {
	if addr == nil || uintptr(unsafe.Pointer(addr))%unsafe.Sizeof(expected) != 0 {
		misuse.Panic("ParkIfEqual", misuse.BadAddress)
	}
	return ParkAs(t, unsafe.Pointer(addr), func() bool { return seam.Load(addr) == expected }, timeout, parkArg, detach)
}

// Unpark wakes the oldest waiter on addr. First it calls fn, unless fn is nil,
// with (nil, false) if there is no waiter. It mirrors _PyParkingLot_Unpark.
//
// fn runs with the bucket locked, so it must not block or use this package's
// locks. If it panics, the bucket is released and the waiter still wakes.
//
//go:norace
func Unpark(addr unsafe.Pointer, fn UnparkFn) {
	b := waitq.Lot.Lock(addr)
	w := b.Pop(addr)
	race.Acquire(addr)
	defer finishUnpark(addr, b, w)
	switch {
	case fn == nil:
	case w == nil:
		fn(nil, false)
	default:
		fn(w.Arg, b.Len() > 0)
	}
}

func finishUnpark(addr unsafe.Pointer, b *waitq.Bucket, w *waitq.Waiter) {
	race.Release(addr)
	b.Unlock()
	if w != nil {
		w.Post()
	}
}

// UnparkAll wakes every waiter on addr, oldest first. It mirrors
// _PyParkingLot_UnparkAll.
func UnparkAll(addr unsafe.Pointer) {
	race.Release(addr)
	wakeAll(addr)
}

// AfterFork does nothing: no Go code runs in the child of a fork. It stands in
// for _PyParkingLot_AfterFork.
func AfterFork() {}
