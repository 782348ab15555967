package binding

import (
	"context"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/core/line"
	"github.com/pysync/pysync/internal/core/seam"
	"github.com/pysync/pysync/internal/native/gate"
)

// A sleep in C is the kernel's, and a goroutine keeps its processor until the Go
// runtime notices, which takes a tenth of a millisecond or more. With a few dozen
// in a mutex's queue every waiter is old enough for a hand-off, and the queue never
// empties. So these times are longer than the twin's.
var (
	mutexPolicy = line.Policy{
		Hammer: 1500 * time.Nanosecond, Mark: 16 * time.Microsecond, Patience: 100 * time.Microsecond, Watch: 500 * time.Microsecond, PerMember: time.Microsecond,
		Threads: true,
	}
	rwPolicy = line.Policy{
		Hammer: 32 * time.Microsecond, Mark: 5 * time.Microsecond, Patience: 100 * time.Microsecond, Watch: 500 * time.Microsecond, PerMember: 10 * time.Microsecond,
		Courtesy: 5 * time.Millisecond, Threads: true,
	}
)

// A wait describes a blocking operation, so that it can be done in C or in Go. Its
// functions are passed beside it: as fields, they would be allocated.
type wait struct {
	gate.Request
	kind   hang.Kind
	thread *Thread // to detach while it sleeps, if not nil
}

// waitOn describes a wait that only ctx ends.
func waitOn[T any](ctx context.Context, t *Thread, kind hang.Kind, lock *T, ready func(unsafe.Pointer) bool) wait {
	return wait{gate.Request{Lock: unsafe.Pointer(lock), Timeout: forever, Cancel: ctx.Done(), Ready: ready}, kind, t}
}

// perform does w, and reports whether it succeeded. The caller keeps the engine open.
//
// try and block are as for gate.Wait, and block runs as the given thread. undo, if
// not nil, gives back what was won. It is for locks that C never holds while it
// resumes a thread's sections.
func (e *Engine) perform(w wait, try gate.Try, block func(t *Thread, timeout time.Duration) bool, undo func()) (won bool) {
	w.thread.suspending()
	hang.Wait(w.kind, w.Lock, func() { won = e.route(w, try, block, undo) })
	e.tookSections(w.thread)
	return won
}

// route chooses where w waits: in the line, or in C.
func (e *Engine) route(w wait, try gate.Try, block func(t *Thread, timeout time.Duration) bool, undo func()) bool {
	inSection := w.thread != nil && w.thread.top != nil
	if e.attached() {
		// It holds an OS thread wherever it waits, and in C it lets the GIL go.
		return w.inC(try, block)
	}
	// A sleep in the line of a synctest bubble could only be ended from inside it.
	if (w.Policy == nil || inSection || !seam.ClockRuns()) && gate.Enter() {
		defer gate.Leave()
		return w.inC(try, block)
	}
	inLine := func() bool {
		return gate.Wait(w.Request, try, func(timeout time.Duration) bool { return block(nil, timeout) })
	}
	if !inSection {
		return inLine()
	}
	// Without a seat, the line may take any time, so the sections cannot stay held.
	for !try(true) {
		if w.Timeout == 0 {
			return false
		}
		e.calls.Detach(w.thread)
		won := inLine()
		if !won || undo == nil {
			e.attach(w.thread)
			return won
		}
		if e.tryAttach(w.thread) {
			break
		}
		undo()
		e.attach(w.thread)
	}
	return true
}

// inC does w without waiting in a line.
func (w wait) inC(try gate.Try, block func(t *Thread, timeout time.Duration) bool) bool {
	if w.Policy == nil {
		return block(w.thread, w.Timeout)
	}
	limit := gate.StartTimeout(w.Timeout)
	if line.Retry(try) {
		return true
	}
	place := line.Lead(w.Lock, w.Policy)
	defer place.Leave()
	left := limit.Left()
	if left == 0 {
		return try(true)
	}
	return block(w.thread, left) || w.Repeats && w.repeat(block)
}

// repeat calls block until it succeeds or w is cancelled.
func (w wait) repeat(block func(t *Thread, timeout time.Duration) bool) bool {
	for {
		select {
		case <-w.Cancel:
			return false
		default:
		}
		if block(w.thread, forever) {
			return true
		}
	}
}

// released follows the release of a lock whose parked bit was set.
func (e *Engine) released(lock unsafe.Pointer) { line.Released(lock, e.attached) }

// KeepOpen calls wait, which Close counts as a waiting call.
func (e *Engine) KeepOpen(wait func() error) error {
	if !e.tryUse() {
		return ErrClosed
	}
	defer e.done()
	return wait()
}

// waitContext is KeepOpen for a wait that only ctx can make fail.
func (e *Engine) waitContext(ctx context.Context, wait func() bool) error {
	return e.KeepOpen(func() error {
		if wait() {
			return nil
		}
		return ctx.Err()
	})
}
