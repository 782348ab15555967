package binding

import (
	"context"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/byteop"
	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/native/gate"
)

// EventIsSet reports whether ev is set.
func (e *Engine) EventIsSet(ev *uint8) bool { return e.got(byteop.Load(ev) == eventSet) }

// EventNotify sets ev.
func (e *Engine) EventNotify(ev *uint8) {
	e.release(unsafe.Pointer(ev), func() { e.calls.EventNotify(ev) })
}

// EventWaitTimed waits at most timeout for ev.
func (e *Engine) EventWaitTimed(t *Thread, ev *uint8, timeout time.Duration, detach bool) bool {
	t = e.detaching("Event.WaitTimed", t, detach)
	if e.EventIsSet(ev) {
		return true
	}
	e.use()
	defer e.done()
	return e.awaitEvent(context.Background(), t, ev, timeout, detach)
}

// EventWaitContext waits for ev unless ctx ends first.
func (e *Engine) EventWaitContext(ctx context.Context, t *Thread, ev *uint8) error {
	t = e.detaching("Event.Wait", t, true)
	if e.EventIsSet(ev) {
		return nil
	}
	if err := e.checkContext(ctx); err != nil {
		return err
	}
	return e.waitContext(ctx, func() bool { return e.awaitEvent(ctx, t, ev, forever, true) })
}

func (e *Engine) awaitEvent(ctx context.Context, t *Thread, ev *uint8, timeout time.Duration, detach bool) bool {
	w := waitOn(ctx, t, hang.Event, ev, func(ev unsafe.Pointer) bool { return byteop.Load((*uint8)(ev)) == eventSet })
	w.Timeout = timeout
	try := func(bool) bool {
		byteop.CompareAndSwap(ev, 0, parked)
		return e.EventIsSet(ev)
	}
	block := func(t *Thread, timeout time.Duration) bool {
		defer e.wakeOnCancel(ctx, unsafe.Pointer(ev))()
		// C returns at any signal, and the Go runtime sends its own.
		for limit := gate.StartTimeout(timeout); !e.calls.EventWaitTimed(t, ev, limit.Left(), detach); {
			if limit.Left() == 0 || ctx.Err() != nil {
				return false
			}
		}
		return true
	}
	return e.perform(w, try, block, nil) || e.EventIsSet(ev)
}
