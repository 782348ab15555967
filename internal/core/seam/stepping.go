//go:build pysync_explore

package seam

const stepping = true

var driver Driver

// Drive puts the twin under d, or frees it if d is nil. No goroutine outside
// d's control may use the twin meanwhile.
func Drive(d Driver) { driver = d }
