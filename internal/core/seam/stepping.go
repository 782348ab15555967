//go:build pysync_explore

package seam

const stepping = true

var driver Driver

// Drive puts the twin under d, or frees it if d is nil. No goroutine outside
// d's control may use the twin meanwhile.
func Drive(d Driver) {
	driver = d
	AsShipped(d == nil)
}

// In this build, these two constants of freerunning.go are variables.
var Shortcuts, Extras = !Sanitized, true

// AsShipped chooses between the twin as users get it, and the twin that takes
// only C's steps. No call may be under way.
func AsShipped(on bool) { Shortcuts, Extras = on && !Sanitized, on }
