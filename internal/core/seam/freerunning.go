//go:build !pysync_explore

package seam

const stepping = false

var driver Driver // never set: every use is behind stepping
