package line

import (
	"runtime"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/seam"
	"github.com/pysync/pysync/internal/core/waitq"
)

// This file chooses how long a goroutine spins. That decides speed, and no promise rests on it.

const (
	// ShortSpin is about what it costs to sleep and be woken on a busy processor.
	ShortSpin = time.Microsecond
	// handOverSpin is how long a waiter that has made its claim stays awake for the lock.
	handOverSpin = 5 * time.Microsecond
	// maxBackoff is the longest that a waiter keeps away from a lock under heavy contention.
	maxBackoff = 16 * time.Microsecond
	// yieldEvery is odd, so that it falls on hand-overs to readers and from readers in turn.
	yieldEvery = 31
)

// A history is what is remembered of the contended locks of one bucket. No lock guards it,
// since a lost update only changes the length of a spin.
type history struct {
	retried time.Duration // when a goroutine that had to wait last came back to the lock
	backoff time.Duration // how long the next is to keep away
	waking  uintptr       // how many sleepers have been handed the lock, and have yet to run
	yields  bool          // the first in line is to yield to them
	rounds  uint8         // counts such hand-overs, and wraps
	stuck   bool          // a spin has failed, and no wait has ended since
	_       [37]byte      // fills a cache line
}

var histories [waitq.Buckets]history

func historyOf(lock unsafe.Pointer) *history { return &histories[uintptr(lock)%waitq.Buckets] }

// noteHandOver is told that lock is being given to that many waiters, from first on. Readers would
// run unchecked while a writer yields, so among them it does so only now and then.
//
//go:norace
func noteHandOver(lock unsafe.Pointer, first *waitq.Waiter, count uintptr, yieldsSeldom bool) {
	if count > 0 && first.Asleep() {
		h := historyOf(lock)
		h.rounds++
		h.waking, h.yields = count, !yieldsSeldom || h.rounds%yieldEvery == 0
	}
}

// spinForHandOver keeps w awake for a moment, unless the holders are not running.
//
//go:norace
func spinForHandOver(lock unsafe.Pointer, w *waitq.Waiter) {
	if historyOf(lock).waking == 0 {
		seam.SpinUntil(handOverSpin, w.HasPost)
	}
}

// yieldToHolders lets holders run that have yet to wake, and most likely wait for this very processor.
// To claim and sleep would have them hand the lock straight back, and so on for ever. It unlocks b meanwhile.
//
//go:norace
func yieldToHolders(b *waitq.Bucket, lock unsafe.Pointer) {
	h := historyOf(lock)
	if h.waking > 0 && h.yields {
		b.Unlock()
		runtime.Gosched()
		b.Lock()
	}
}

// backOff delays a claim on a lock under heavy contention. It unlocks b meanwhile.
//
//go:norace
func backOff(b *waitq.Bucket, lock unsafe.Pointer) {
	h := historyOf(lock)
	if h.waking == 0 && h.backoff > 0 {
		b.Unlock()
		seam.Spin(h.backoff)
		b.Lock()
	}
}

// SoonFree spins for a caller that has found lock busy, and reports whether free came true.
//
// If callers find it busy less than window apart, passing the lock between processors costs more
// than the work that would overlap. Each then backs off for twice as long as the one before,
// and once that is more than a short spin it does so in the line, where only the first is awake.
//
//go:norace
func SoonFree(lock unsafe.Pointer, window time.Duration, free func() bool) bool {
	h := historyOf(lock)
	if h.stuck || h.waking > 0 {
		return false
	}
	now := seam.SpinClock()
	if now == 0 {
		return false
	}
	backoff := h.backoff / 4
	if now-h.retried < window {
		backoff = min(max(2*h.backoff, ShortSpin/4), maxBackoff)
	}
	h.retried, h.backoff = now+backoff, backoff
	if backoff >= ShortSpin {
		return false
	}
	seam.Spin(backoff)
	if seam.SpinUntil(ShortSpin, free) {
		return true
	}
	h.stuck = true
	return false
}

// Waited notes that a wait in lock's line has ended.
//
//go:norace
func Waited(lock unsafe.Pointer) {
	h := historyOf(lock)
	if h.waking == 0 {
		h.retried = seam.SpinClock()
	}
	h.stuck, h.waking = false, max(h.waking, 1)-1
}
