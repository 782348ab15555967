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
