package line

import (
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
)

// A history is what is remembered of the contended locks of one bucket. No lock guards it,
// since a lost update only changes the length of a spin.
type history struct {
	retried time.Duration // when a goroutine that had to wait last came back to the lock
	backoff time.Duration // how long the next is to keep away
	stuck   bool          // a spin has failed, and no wait has ended since
	_       [47]byte      // fills a cache line
}

var histories [waitq.Buckets]history

func historyOf(lock unsafe.Pointer) *history { return &histories[uintptr(lock)%waitq.Buckets] }

//go:norace
func backoff(lock unsafe.Pointer) time.Duration { return historyOf(lock).backoff }

// SoonFree spins for a caller that has found lock busy, and reports whether free came true.
//
// If callers find it busy less than window apart, passing the lock between processors costs more
// than the work that would overlap. Each then backs off for twice as long as the one before,
// and once that is more than a short spin it does so in the line, where only the first is awake.
//
//go:norace
func SoonFree(lock unsafe.Pointer, window time.Duration, free func() bool) bool {
	h, now := historyOf(lock), seam.SpinClock()
	if now == 0 || h.stuck {
		return false
	}
	pause := h.backoff / 4
	if now-h.retried < window {
		pause = min(max(2*h.backoff, ShortSpin/4), maxBackoff)
	}
	h.retried, h.backoff = now+pause, pause
	if pause >= ShortSpin {
		return false
	}
	seam.Spin(pause)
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
	h.retried, h.stuck = seam.SpinClock(), false
}
