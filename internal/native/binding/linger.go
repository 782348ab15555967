package binding

import (
	"context"
	"runtime"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/byteop"
	"github.com/pysync/pysync/internal/core/seam"
)

// A goroutine that sleeps in C keeps its processor until the Go runtime notices,
// which takes a tenth of a millisecond or more. With a few dozen in the queue,
// every waiter is then old enough for a hand-off, the owner-to-be waits for a
// processor each time, and the queue never empties: a thousand turns a second.

const (
	lingerNap   = 200 * time.Microsecond
	lingerLimit = 10 * time.Millisecond
	// A queue that has had no release for this long is behind a slow holder, and
	// costs little to join.
	queueStopped = time.Millisecond
)

// linger delays a call on its way to C's queue, and reports whether try
// succeeded meanwhile. To C, the call just began later. It pauses for a holder that is
// running, yields to one that was preempted, and lets a moving queue empty.
func (e *Engine) linger(ctx context.Context, t *Thread, m *uint8, try func(*uint8) bool) bool {
	e.use()
	defer e.done()
	for b := (seam.Backoff{}); byteop.Load(m)&parked == 0 && b.Pause(); {
		if try(m) {
			return true
		}
	}
	if t != nil && t.top != nil || e.attached() {
		return false // the holder may need what this thread lets go of in C
	}
	if runtime.Gosched(); try(m) {
		return true
	}
	released := &e.stripeOf(unsafe.Pointer(m)).released
	start := seam.Now()
	for now := start; now-start < lingerLimit && now-time.Duration(released.Load()) < queueStopped; now = seam.Now() {
		if byteop.Load(m) == locked || ctx.Err() != nil {
			break
		}
		if time.Sleep(lingerNap); try(m) {
			return true
		}
	}
	return false
}

// lingerUntilFree is linger for a call that leaves the locking to C.
func (e *Engine) lingerUntilFree(t *Thread, m *uint8) {
	if free := func(m *uint8) bool { return byteop.Load(m)&locked == 0 }; !free(m) {
		e.linger(context.Background(), t, m, free)
	}
}
