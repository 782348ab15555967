//go:build pysync_explore

package seam

import "github.com/pysync/pysync/internal/core/hang"

const stepping = true

var driver Driver

// Drive puts the twin under d, or frees it if d is nil. No goroutine outside
// d's control may use the twin meanwhile.
func Drive(d Driver) {
	driver = d
	hang.StopClock(d != nil)
	AsShipped(d == nil)
}

// In this build, these two constants of freerunning.go are variables.
var Shortcuts, Shipped = !Sanitized, true

// AsShipped chooses between the twin as users get it, and the twin that takes
// only C's steps. No call may be under way.
func AsShipped(on bool) { Shortcuts, Shipped = on && !Sanitized, on }
