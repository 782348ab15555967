package seam

import (
	"runtime"
	"sync/atomic"
	"time"

	"github.com/pysync/pysync/internal/core/race"
)

// Pauses are measured on the clock, so they last as long on any processor. Each
// returns what it counts for, which is never 0: a synctest bubble's clock stands
// still while a goroutine runs, and a loop that adds pauses up must end there too.
const (
	quickestRead  = 10 * time.Nanosecond  // no machine reads its clock faster
	quickestYield = 200 * time.Nanosecond // or passes through Go's scheduler much faster

	// drivenPause is long, so that under a driver such a loop has few turns.
	drivenPause = 12 * time.Microsecond
)

// Spin keeps the processor for d.
func Spin(d time.Duration) time.Duration {
	if stepping && driver != nil {
		return drivenPause
	}
	if reads := d / quickestRead; reads > 0 {
		for start := time.Since(epoch); reads > 0 && time.Since(epoch)-start < d; reads-- {
		}
	}
	return d
}

// GiveWay lets other goroutines run.
func GiveWay() time.Duration {
	if stepping && driver != nil {
		return drivenPause
	}
	start := time.Since(epoch)
	runtime.Gosched()
	return max(time.Since(epoch)-start, quickestYield)
}

// Uptime reads the clock by which pauses are chosen. It is not positive under a driver,
// nor in a synctest bubble, whose clock starts in the past.
func Uptime() time.Duration {
	if stepping && driver != nil {
		return 0
	}
	return time.Since(epoch)
}

// Asking for GOMAXPROCS takes the scheduler's lock, so the answer is kept a while.
var (
	alone      atomic.Bool
	aloneAsked atomic.Int64 // the millisecond, from 1, in which it was asked
)

// Alone reports whether only one goroutine can run at a time. Spinning then only
// keeps a lock's holder from running.
func Alone() bool {
	if stepping && driver != nil {
		return false
	}
	race.Hide()
	defer race.Show()
	if now := time.Since(epoch).Milliseconds() + 1; aloneAsked.Load() != now {
		alone.Store(min(runtime.GOMAXPROCS(0), runtime.NumCPU()) == 1)
		aloneAsked.Store(now)
	}
	return alone.Load()
}

// ClockRuns reports whether time passes while goroutines run. It does not under a
// driver, nor in a synctest bubble, whose clock has no monotonic reading.
func ClockRuns() bool {
	now := time.Now()
	return (!stepping || driver == nil) && now != now.Round(0) // Equal ignores that reading
}
