package outsider_test

import (
	"sync/atomic"
	"testing"
	"time"
	"unsafe"

	"example.com/outsider"
	"example.com/outsider/parking"
	"github.com/pysync/pysync/conformance"
	"github.com/pysync/pysync/pure"
)

func TestConformance(t *testing.T) { conformance.Test(t, port(), conformance.Options{}) }

func port() conformance.Port {
	return conformance.Port{
		Name:           "outsider",
		Follows:        "3.13+detach-once", // a waiter that times out leaves its queue before it takes its section back
		Mutex:          func(at unsafe.Pointer) conformance.Mutex { return mutex{(*outsider.Mutex)(at)} },
		Event:          func(at unsafe.Pointer) conformance.Event { return event{(*outsider.Event)(at)} },
		OnceFlag:       func(at unsafe.Pointer) conformance.OnceFlag { return (*outsider.Once)(at) },
		RWMutex:        func(at unsafe.Pointer) conformance.RWMutex { return (*outsider.RWMutex)(at) },
		RecursiveMutex: func(at unsafe.Pointer) conformance.RecursiveMutex { return recursive{(*outsider.RecursiveMutex)(at)} },
		SeqLock:        func(at unsafe.Pointer) conformance.SeqLock { return (*outsider.SeqLock)(at) },
		RawMutex:       func(unsafe.Pointer) conformance.RawMutex { return new(outsider.RawMutex) },
		ParkingLot:     lot{},
		WithThread:     func(fn func(conformance.Thread)) { fn(thread{new(outsider.Thread)}) },
	}
}

type mutex struct{ *outsider.Mutex }

func (m mutex) LockTimed(timeout time.Duration, flags pure.LockFlags) pure.LockStatus {
	return thread{}.LockTimed(m, timeout, flags)
}

type event struct{ *outsider.Event }

func (e event) WaitTimed(timeout time.Duration, _ bool) bool { return e.WaitWithin(nil, timeout) }

type recursive struct{ r *outsider.RecursiveMutex }

func (r recursive) Lock(id pure.Ident)            { r.r.Lock(uint64(id)) }
func (r recursive) Unlock(id pure.Ident)          { r.r.Unlock(uint64(id)) }
func (r recursive) IsLockedBy(id pure.Ident) bool { return r.r.IsLockedBy(uint64(id)) }

type lot struct{}

// Park reads a whole aligned word, which the suite's addresses allow.
func (lot) Park(addr unsafe.Pointer, size uintptr, expected uint64, timeout time.Duration, token any) pure.ParkStatus {
	unchanged := func() bool { return atomic.LoadUint64((*uint64)(addr))<<(64-8*size) == expected<<(64-8*size) }
	return [...]pure.ParkStatus{
		parking.Woken: pure.ParkOK, parking.TimedOut: pure.ParkTimeout, parking.Changed: pure.ParkAgain,
	}[parking.Park(addr, unchanged, timeout, token)]
}

func (lot) Unpark(addr unsafe.Pointer, fn pure.UnparkFn) { parking.WakeOne(addr, fn) }
func (lot) UnparkAll(addr unsafe.Pointer)                { parking.WakeAll(addr) }

type thread struct{ *outsider.Thread }

func (t thread) Begin(a, b conformance.Mutex) func() {
	second, _ := b.(mutex)
	t.Thread.Begin(a.(mutex).Mutex, second.Mutex)
	return t.End
}

func (t thread) detaching(detach bool) *outsider.Thread {
	if detach {
		return t.Thread
	}
	return nil
}

func (t thread) LockTimed(m conformance.Mutex, timeout time.Duration, flags pure.LockFlags) pure.LockStatus {
	if m.(mutex).LockWithin(t.detaching(flags&pure.LockDetach != 0), timeout) {
		return pure.LockAcquired
	}
	return pure.LockFailure
}

func (t thread) WaitTimed(e conformance.Event, timeout time.Duration, detach bool) bool {
	return e.(event).WaitWithin(t.detaching(detach), timeout)
}
