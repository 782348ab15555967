package pure

import (
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/seam"
	"github.com/pysync/pysync/internal/core/version"
	"github.com/pysync/pysync/internal/core/waitq"
)

// This file is the parking lot as the primitives use it: without callbacks,
// and without happens-before edges of its own.

// forever is the timeout of an untimed wait.
const forever time.Duration = -1

// A wait says how to sleep and when to give up.
type wait struct {
	thread  *Thread // detached during each sleep, if not nil
	timeout time.Duration
	cancel  <-chan struct{}

	deadline time.Duration // when a timeout ends, for a wait of several sleeps
}

// parkOn sleeps on *p if it holds expected. It returns Posted if it does not:
// either way, the caller's next move is to look at the word again.
func parkOn[T seam.Unsigned](p *T, expected T, how wait) seam.Wakeup {
	w := waitq.NewWaiter(unsafe.Pointer(p))
	why := parkWaiter(w, p, expected, how)
	how.finish(w)
	return why
}

// parkWaiter is parkOn for a caller that has more to put in its waiter.
func parkWaiter[T seam.Unsigned](w *waitq.Waiter, p *T, expected T, how wait) seam.Wakeup {
	b := waitq.Lot.Lock(unsafe.Pointer(p))
	if seam.Load(p) != expected {
		b.Unlock()
		return seam.Posted
	}
	b.Push(w)
	b.Unlock()
	return how.inQueue(w)
}

// inQueue sleeps as w, which is queued, and returns with w out of the queue. The
// caller ends the wait with finish.
func (how wait) inQueue(w *waitq.Waiter) seam.Wakeup {
	return how.inQueueUnless(w, nil)
}

// inQueueUnless is inQueue with a say in giving up: mayLeave, if not nil, runs
// with the bucket locked, and returns false if a waker is about to come for w.
func (how wait) inQueueUnless(w *waitq.Waiter, mayLeave func() bool) seam.Wakeup {
	return how.inQueueUntil(w, func() bool {
		b := waitq.Lot.Lock(w.Addr())
		leaves := w.Queued() && (mayLeave == nil || mayLeave())
		if leaves {
			b.Remove(w)
		}
		b.Unlock()
		return leaves
	})
}

// inQueueUntil is inQueue with the caller's way of giving up: leave takes w out
// of its queue, or returns false if a waker has come for w.
func (how wait) inQueueUntil(w *waitq.Waiter, leave func() bool) seam.Wakeup {
	t := how.thread
	if t != nil && t.follows(version.DetachOnce) {
		t.suspendSections()
		t.parked, how.thread = true, nil
	}
	why := how.sleep(w)
	if why == seam.Posted || leave() {
		return why
	}
	// A waker has chosen w and may have given it something, so the wake-up
	// wins over the reason for giving up.
	for untimed := (wait{thread: how.thread, timeout: forever}); untimed.sleep(w) != seam.Posted; {
	}
	return seam.Posted
}

// finish frees w, and attaches a thread that stayed detached for the whole park.
func (how wait) finish(w *waitq.Waiter) {
	w.Free()
	t := how.thread
	if t != nil && t.parked {
		t.parked = false
		t.attach()
	}
}

// sleep mirrors _PySemaphore_Wait.
func (how wait) sleep(w *waitq.Waiter) seam.Wakeup {
	if how.thread == nil {
		return w.Wait(how.timeout, how.cancel)
	}
	how.thread.suspendSections()
	why := w.Wait(how.timeout, how.cancel)
	how.thread.attach()
	return why
}

// wakeAll wakes every waiter on addr.
func wakeAll(addr unsafe.Pointer) { wakeAllIn(&waitq.Lot, addr) }

func wakeAllIn(table *waitq.Table, addr unsafe.Pointer) {
	b := table.Lock(addr)
	woken := b.PopAll(addr)
	b.Unlock()
	woken.Wake()
}
