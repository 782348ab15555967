package binding

import (
	"context"
	"time"

	"github.com/pysync/pysync/internal/core/hang"
)

// EventNotify is _PyEvent_Notify.
func (e *Engine) EventNotify(ev *uint8) {
	e.release(wordOf(hang.Event, ev), func() { e.calls.EventNotify(ev) })
}

// EventWaitTimed is PyEvent_WaitTimed. That returns at any signal, and the Go runtime sends its
// own, so it is called again with the rest of the time.
func (e *Engine) EventWaitTimed(t *Thread, ev *uint8, timeout time.Duration, detach bool) bool {
	t = e.detaching("Event.WaitTimed", t, detach)
	w := waitOn(t, hang.Event, ev)
	w.Total = timeout
	var set bool
	e.wait(w, func() {
		for again := true; again; again = !set && !e.Bare && !w.Over() {
			set = e.calls.EventWaitTimed(t, ev, w.Left(), detach)
		}
	})
	return set || !e.Bare && e.got(w.IsOpen())
}

// EventWaitContext is PyEvent_Wait, unless ctx ends first.
func (e *Engine) EventWaitContext(ctx context.Context, t *Thread, ev *uint8) error {
	t = e.detaching("Event.Wait", t, true)
	w := waitOn(t, hang.Event, ev)
	err := e.checkContext(ctx)
	if err == nil {
		err = e.waitContext(ctx, w, func() { e.calls.EventWait(t, ev) })
	}
	if err != nil && e.got(w.IsOpen()) {
		return nil
	}
	return err
}
