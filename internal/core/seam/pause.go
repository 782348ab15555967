package seam

import (
	"runtime"
	"sync/atomic"
	"time"

	"github.com/pysync/pysync/internal/core/race"
)

// Asking for GOMAXPROCS takes the scheduler's lock, so the answer is kept for a millisecond.
var (
	oneProcessor atomic.Bool
	askedAt      atomic.Int64 // the millisecond, from 1
)

// SpinClock reads the clock by which spins are timed, so that they last as long on any processor.
// It returns 0 where a spin is of no use: on one processor, where it keeps the lock's holder
// from running, and under a driver or in a synctest bubble that has not slept past the present.
func SpinClock() time.Duration {
	if stepping && driver != nil {
		return 0
	}
	now := time.Since(epoch)
	if now < 0 { // a bubble's clock starts in the past
		return 0
	}
	race.Hide()
	millisecond := now.Milliseconds() + 1
	if askedAt.Load() != millisecond {
		oneProcessor.Store(min(runtime.GOMAXPROCS(0), runtime.NumCPU()) == 1)
		askedAt.Store(millisecond)
	}
	if oneProcessor.Load() {
		now = 0
	}
	race.Show()
	return now
}

// shortestTurn is less than any machine takes to read its clock.
const shortestTurn = 4 * time.Nanosecond

// SpinUntil keeps the processor until done returns true, which it reports, or for at most d.
// Its turns are counted too, so it ends on a clock that stands still or ticks seldom, as Windows's does.
func SpinUntil(d time.Duration, done func() bool) bool {
	if done() {
		return true
	}
	start := SpinClock()
	for turns := d / shortestTurn; turns > 0 && start > 0 && time.Since(epoch)-start < d; turns-- {
		if done() {
			return true
		}
	}
	return false
}

// Spin keeps the processor for d.
func Spin(d time.Duration) {
	if d > 0 {
		SpinUntil(d, func() bool { return false })
	}
}
