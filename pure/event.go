package pure

import (
	"context"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/core/race"
	"github.com/pysync/pysync/internal/core/seam"
)

// An Event lets goroutines wait until something has happened, like a channel that
// is closed once. It takes one byte. The zero value is not set.
//
// Notify synchronizes before every call that finds the event set.
//
// It is CPython's PyEvent, and [Event.Bits] shows the same byte:
//
//	Bits  Meaning
//	0     not set
//	1     set, for good
//	2     not set; somebody has waited, so Notify must look
type Event struct {
	_    noCopy
	bits uint8
}

const eventSet = 1

// IsSet reports whether e is set. It mirrors _PyEvent_IsSet.
func (e *Event) IsSet() bool {
	if seam.Load8(&e.bits) != eventSet {
		return false
	}
	race.Acquire(unsafe.Pointer(e))
	return true
}

// Notify sets e and wakes all its waiters. It mirrors _PyEvent_Notify.
func (e *Event) Notify() {
	race.Release(unsafe.Pointer(e))
	if seam.Swap8(&e.bits, eventSet) == parked {
		wakeAll(unsafe.Pointer(e))
	}
}

// Wait waits until e is set. It mirrors PyEvent_Wait.
func (e *Event) Wait() { e.unlessSet((*Event).WaitAs) }

// unlessSet is Wait's shortcut. It is given the slow path so that it inlines;
// see seam.LockOr.
func (e *Event) unlessSet(slow func(*Event, *Thread)) {
	if !seam.Shortcuts || seam.Peek8(&e.bits) != eventSet {
		slow(e, nil)
	}
}

// WaitAs is Wait as thread t.
func (e *Event) WaitAs(t *Thread) {
	for how := (wait{thread: t.detaching("Event.Wait", true), timeout: forever}); !e.await(how); {
	}
}

// WaitTimed waits at most timeout for e, and reports whether it is set. detach
// matters only to WaitTimedAs. It mirrors PyEvent_WaitTimed.
func (e *Event) WaitTimed(timeout time.Duration, detach bool) bool {
	return e.WaitTimedAs(nil, timeout, detach)
}

// WaitTimedAs is WaitTimed as thread t, which is detached during the sleep if
// detach is set.
func (e *Event) WaitTimedAs(t *Thread, timeout time.Duration, detach bool) bool {
	return e.await(wait{thread: t.detaching("Event.WaitTimed", detach), timeout: timeout})
}

// WaitContext returns nil once e is set, or ctx.Err() if ctx is done before.
// If both hold, it returns nil.
func (e *Event) WaitContext(ctx context.Context) error { return e.WaitContextAs(ctx, nil) }

// WaitContextAs is WaitContext as thread t.
func (e *Event) WaitContextAs(ctx context.Context, t *Thread) error {
	t = t.detaching("Event.WaitContext", true)
	for set := e.IsSet(); !set; set = e.await(wait{thread: t, timeout: forever, cancel: ctx.Done()}) {
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	return nil
}

// await parks at most once, and reports whether e is set afterwards.
func (e *Event) await(how wait) bool {
	for marked := false; !marked; {
		switch seam.Load8(&e.bits) {
		case eventSet:
			race.Acquire(unsafe.Pointer(e))
			return true
		case 0:
			_, marked = seam.CAS8(&e.bits, 0, parked)
		default:
			marked = true
		}
	}
	hang.Wait(hang.Event, unsafe.Pointer(e), func() { parkOn(&e.bits, parked, how) })
	return e.IsSet()
}

// Bits returns the state byte.
func (e *Event) Bits() uint8 { return seam.Peek8(&e.bits) }
