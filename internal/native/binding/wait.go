package binding

import (
	"cmp"
	"context"
	"fmt"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/native/gate"
	"github.com/pysync/pysync/pure"
)

// A wait is a call that may block. The function that makes the call is passed beside it: as a
// field, it would be allocated.
type wait struct {
	gate.Waiter
	ctx    context.Context
	thread *Thread // to detach while it sleeps, if not nil
	flags  pure.LockFlags
	looks  bool // it takes nothing, as a seqlock's reader

	status pure.LockStatus // as a call that can fail has left it
	word   uintptr         // as Go left it, if Go and not C ended the wait
}

func wordOf[T any](kind hang.Kind, lock *T) gate.Word {
	return gate.Word{Addr: unsafe.Pointer(lock), Kind: kind}
}

// waitOn describes a wait that nothing ends.
func waitOn[T any](t *Thread, kind hang.Kind, lock *T) *wait {
	return &wait{
		Waiter: gate.Waiter{Word: wordOf(kind, lock), Timeout: gate.Timeout{Total: forever}},
		ctx:    context.Background(), thread: t, flags: pure.LockDetach, status: pure.LockAcquired,
	}
}

// wait is waitContext for a caller that has no context, and returns no error.
func (e *Engine) wait(w *wait, call func()) { must(e.waitContext(w.ctx, w, call)) }

func must(err error) {
	if err != nil {
		panic(err)
	}
}

// waitContext makes call, which is C's function for w, when the gate allows it. If call is nil, or
// ctx can end, C has no such function, and the loop in ingo.go stands in for it.
func (e *Engine) waitContext(ctx context.Context, w *wait, call func()) error {
	w.ctx, w.Cancel = ctx, ctx.Done()
	if call == nil || w.Cancel != nil {
		call = func() { w.status = e.parkUntilTaken(w, w.Left()) }
	}
	err := e.blocking(w.thread, func() {
		hang.Wait(w.Kind, w.Addr, func() {
			if !e.enter(w, call) {
				w.status = pure.LockFailure
			}
		})
	})
	if err != nil || w.status != pure.LockAcquired {
		return cmp.Or(err, ctx.Err())
	}
	took(w.leavesAHolder(), w.Word)
	return nil
}

// leavesAHolder reports whether the caller holds the lock once the wait has succeeded. That of a once
// flag does so only if it has to run its function.
func (w *wait) leavesAHolder() bool { return !w.looks && w.Kind != hang.Event && w.Kind != hang.Once }

// blocking makes call, in which C may sleep and let go of t's sections, unless e is closed.
func (e *Engine) blocking(t *Thread, call func()) error {
	t.suspending()
	defer e.tookSections(t)
	return e.KeepOpen(func() error {
		call()
		return nil
	})
}

// enter takes call through the gate, and reports false if w gives up on the way.
//
// A thread that C has woken may have to wait again, for the GIL or for its sections' mutexes.
// So it takes no seat, where it would hold up others. Nor may it wait in Go for the lock while
// it has those.
func (e *Engine) enter(w *wait, call func()) bool {
	inGo := func(timeout time.Duration) bool { return e.parkUntilTaken(w, timeout) == pure.LockAcquired }
	switch {
	case e.Bare: // Go can neither look at the lock nor try it
		if !ungated.Take() {
			panic(fmt.Errorf("%w: %d goroutines already wait in a Python of unknown version",
				ErrTooManyThreads, MaxUngated))
		}
		defer ungated.Give()
		call()
		return true
	case e.attached(): // it has an OS thread wherever it waits
		w.Pass(call)
		return true
	case w.thread == nil || w.thread.top == nil:
		return w.Wait(call, inGo)
	}
	for !gate.Threads.Take() {
		if inGo(0) {
			return true
		}
		// It only looks while it is detached, for C resumes sections before it takes the lock.
		e.calls.Detach(w.thread)
		worthTrying := !w.Over() && w.Wait(func() {}, func(time.Duration) bool { return w.IsOpen() })
		e.attach(w.thread)
		if !worthTrying {
			return false
		}
	}
	defer gate.Threads.Give()
	w.Pass(call)
	return true
}

// checkContext returns why a wait on ctx must not start.
func (e *Engine) checkContext(ctx context.Context) error {
	switch {
	case e.Closed():
		return ErrClosed
	case ctx.Done() != nil && !e.Has(CapParkingLot):
		return e.Require(CapParkingLot)
	case e.Opaque:
		return e.Require(CapTimedLock)
	}
	return ctx.Err()
}

// passOnIfDone follows an acquisition. If ctx is done, that may have been before the release,
// so it unlocks again, which wakes the next waiter, and says why.
func passOnIfDone(ctx context.Context, unlock func()) error {
	err := ctx.Err()
	if err != nil {
		unlock()
	}
	return err
}
