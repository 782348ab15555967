package conformance

import (
	"time"
	"unsafe"

	"github.com/pysync/pysync/pure"
)

// Twin returns package pure as a Port. Its source is a model for other adapters.
func Twin() Port { return TwinOf("3.13") }

// TwinOf is Twin behaving as the named version of CPython; see [Port.Follows].
func TwinOf(version string) Port {
	return Port{
		Name:           "twin",
		Follows:        version,
		Mutex:          func(at unsafe.Pointer) Mutex { return (*pure.Mutex)(at) },
		Event:          func(at unsafe.Pointer) Event { return (*pure.Event)(at) },
		OnceFlag:       func(at unsafe.Pointer) OnceFlag { return (*pure.OnceFlag)(at) },
		RWMutex:        func(at unsafe.Pointer) RWMutex { return (*pure.RWMutex)(at) },
		RecursiveMutex: func(at unsafe.Pointer) RecursiveMutex { return (*pure.RecursiveMutex)(at) },
		SeqLock:        func(at unsafe.Pointer) SeqLock { return (*pure.SeqLock)(at) },
		RawMutex:       func(at unsafe.Pointer) RawMutex { return (*pure.RawMutex)(at) },
		ParkingLot:     twinLot{},
		WithThread: func(fn func(Thread)) {
			thread := new(twinThread)
			err := thread.Follow(version)
			if err != nil {
				panic(err) // the suite refuses such a port before it gets here
			}
			fn(thread)
		},
		Guarded: true,
	}
}

type twinLot struct{}

func (twinLot) Park(addr unsafe.Pointer, size uintptr, expected uint64, timeout time.Duration,
	arg any) pure.ParkStatus {
	switch size {
	case 1:
		return pure.ParkIfEqual((*uint8)(addr), uint8(expected), timeout, arg, false)
	case 2:
		return pure.ParkIfEqual((*uint16)(addr), uint16(expected), timeout, arg, false)
	case 4:
		return pure.ParkIfEqual((*uint32)(addr), uint32(expected), timeout, arg, false)
	default:
		return pure.ParkIfEqual((*uint64)(addr), expected, timeout, arg, false)
	}
}

func (twinLot) Unpark(addr unsafe.Pointer, fn pure.UnparkFn) { pure.Unpark(addr, fn) }
func (twinLot) UnparkAll(addr unsafe.Pointer)                { pure.UnparkAll(addr) }

type twinThread struct{ pure.Thread }

func (t *twinThread) Begin(a, b Mutex) (end func()) {
	var section pure.CriticalSection
	if b == nil {
		section.Begin(&t.Thread, a.(*pure.Mutex))
	} else {
		section.Begin2(&t.Thread, a.(*pure.Mutex), b.(*pure.Mutex))
	}
	return func() { section.End(&t.Thread) }
}

func (t *twinThread) LockTimed(m Mutex, timeout time.Duration, flags pure.LockFlags) pure.LockStatus {
	return m.(*pure.Mutex).LockTimedAs(&t.Thread, timeout, flags)
}

func (t *twinThread) WaitTimed(e Event, timeout time.Duration, detach bool) bool {
	return e.(*pure.Event).WaitTimedAs(&t.Thread, timeout, detach)
}
