package pysync

import (
	"context"
	"time"
	"unsafe"

	"github.com/pysync/pysync/pure"
)

// An Event lets goroutines wait until something has happened. It is a PyEvent on the
// [Default] library. See [pure.Event].
type Event struct {
	_    noCopy
	bits uint8
}

func (e *Event) handle() EventHandle { return EventHandle{onDefault[pure.Event](&e.bits)} }

// IsSet reports whether e is set.
func (e *Event) IsSet() bool { return e.handle().IsSet() }

// Notify sets e and wakes all its waiters.
func (e *Event) Notify() { e.handle().Notify() }

// Wait waits until e is set.
func (e *Event) Wait() { e.handle().Wait() }

// WaitAs is Wait as thread t.
func (e *Event) WaitAs(t *Thread) { e.handle().WaitAs(t) }

// WaitTimed waits at most timeout for e, and reports whether it is set. Unlike
// PyEvent_WaitTimed, it does not return early at a signal.
func (e *Event) WaitTimed(timeout time.Duration, detach bool) bool {
	return e.handle().WaitTimed(timeout, detach)
}

// WaitTimedAs is WaitTimed as thread t, which is detached during the sleep if
// detach is set.
func (e *Event) WaitTimedAs(t *Thread, timeout time.Duration, detach bool) bool {
	return e.handle().WaitTimedAs(t, timeout, detach)
}

// WaitContext returns nil once e is set, or ctx.Err() if ctx is done before.
func (e *Event) WaitContext(ctx context.Context) error { return e.handle().WaitContext(ctx) }

// WaitContextAs is WaitContext as thread t.
func (e *Event) WaitContextAs(ctx context.Context, t *Thread) error {
	return e.handle().WaitContextAs(ctx, t)
}

// Bits returns the state byte.
func (e *Event) Bits() uint8 { return peek(&e.bits) }

// An EventHandle is to an [Event] what a [MutexHandle] is to a Mutex.
type EventHandle struct{ handle[uint8, pure.Event] }

// EventAt returns a handle on the one-byte PyEvent at addr. It needs CapEvent.
func (l *Library) EventAt(addr unsafe.Pointer) EventHandle {
	return EventHandle{handleAt[uint8, pure.Event](l, "Library.EventAt", CapEvent, addr)}
}

// IsSet reports whether the event is set.
func (h EventHandle) IsSet() bool {
	if h.c == nil {
		return h.twin().IsSet()
	}
	return h.c.Calls().EventIsSet(h.bits)
}

// Notify sets the event and wakes all its waiters.
func (h EventHandle) Notify() {
	if h.c == nil {
		h.twin().Notify()
	} else {
		h.c.EventNotify(h.bits)
	}
}

// Wait waits until the event is set.
func (h EventHandle) Wait() { h.WaitAs(nil) }

// WaitAs is Wait as thread t.
func (h EventHandle) WaitAs(t *Thread) { must(h.WaitContextAs(context.Background(), t)) }

// WaitTimed waits at most timeout for the event, and reports whether it is set.
// It keeps the GIL unless detach is set.
func (h EventHandle) WaitTimed(timeout time.Duration, detach bool) bool {
	return h.WaitTimedAs(nil, timeout, detach)
}

// WaitTimedAs is WaitTimed as thread t.
func (h EventHandle) WaitTimedAs(t *Thread, timeout time.Duration, detach bool) bool {
	if h.c == nil {
		return h.twin().WaitTimedAs(t.twin("Event.WaitTimed"), timeout, detach)
	}
	return h.c.EventWaitTimed(t.inner(), h.bits, timeout, detach)
}

// WaitContext returns nil once the event is set, or ctx.Err() if ctx is done before.
func (h EventHandle) WaitContext(ctx context.Context) error { return h.WaitContextAs(ctx, nil) }

// WaitContextAs is WaitContext as thread t.
func (h EventHandle) WaitContextAs(ctx context.Context, t *Thread) error {
	if h.c == nil {
		return h.twin().WaitContextAs(ctx, t.twin("Event.Wait"))
	}
	return h.c.EventWaitContext(ctx, t.inner(), h.bits)
}

// Bits returns the state byte.
func (h EventHandle) Bits() uint8 { return peek(h.bits) }
