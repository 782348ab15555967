package gate

import (
	"syscall"
	"time"

	"github.com/pysync/pysync/internal/core/seam"
)

// A Timeout counts down across the several sleeps of one wait. A negative Total never runs out.
type Timeout struct {
	Total time.Duration
	start time.Time
}

// Left returns the time that remains: 0 if none, and negative for no limit. The first call
// starts the clock, so C gets the very timeout of a caller that has not waited in Go.
func (t *Timeout) Left() time.Duration {
	if t.Total <= 0 {
		return t.Total
	}
	if t.start.IsZero() {
		t.start = now()
		return t.Total
	}
	return max(t.Total-now().Sub(t.start), 0)
}

// now reads the machine's clock, by which C sleeps. That of a synctest bubble stands still meanwhile.
func now() time.Time {
	if seam.ClockRuns() {
		return time.Now()
	}
	var wall syscall.Timeval
	_ = syscall.Gettimeofday(&wall) // it fails only for a bad address
	return time.Unix(wall.Unix())
}

// Over reports whether w has timed out or been cancelled.
func (w *Waiter) Over() bool {
	select {
	case <-w.Cancel:
		return true
	default:
		return w.Left() == 0
	}
}
