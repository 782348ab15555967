package seam

import (
	"runtime"
	"time"
)

var epoch = time.Now()

// Now reads a monotonic clock: the bubble's, inside a synctest bubble.
func Now() time.Duration {
	if stepping && driver != nil {
		return driver.Now()
	}
	return time.Since(epoch)
}

// FreeRunning reports whether neither a driver nor a sanitizer watches. Only then
// may the twin go to sleep by other means than a Sema.
func FreeRunning() bool { return !Sanitized && (!stepping || driver == nil) }

// Yield lets other goroutines run.
func Yield() {
	if stepping && driver != nil {
		driver.Yield()
		return
	}
	runtime.Gosched()
}

// SpinCount is how often a contended mutex yields before it parks.
func SpinCount() int {
	if stepping && driver != nil {
		return driver.SpinCount()
	}
	return spinCount
}

// SignalHandlerFailed stands for Py_MakePendingCalls returning an error. No
// signal interrupts a goroutine, so only a driver can make it matter.
func SignalHandlerFailed() bool {
	return stepping && driver != nil && driver.SignalHandlerFailed()
}

// Finalizing stands for Py_IsFinalizing, which likewise only a driver makes true.
func Finalizing() bool { return stepping && driver != nil && driver.Finalizing() }

// WorldStopped reports whether the caller has stopped all other threads, which only a driver can.
func WorldStopped() bool { return stepping && driver != nil && driver.WorldStopped() }

// Detach tells a driver that the caller has let go of its sections, and may be stopped.
func Detach() {
	if stepping && driver != nil {
		driver.Detach()
	}
}

// Attach lets a driver hold the caller back while the world is stopped.
func Attach() {
	if stepping && driver != nil {
		driver.Attach()
	}
}

// ClockRuns reports whether time passes while goroutines run. It does not in a
// synctest bubble, whose clock has no monotonic reading.
func ClockRuns() bool {
	now := time.Now()
	return now != now.Round(0) // Equal ignores that reading
}
