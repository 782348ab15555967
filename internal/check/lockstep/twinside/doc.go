// Package twinside is package pure as a side of the lock-step search: its threads
// are coroutines that stop in the seam. It is empty without the pysync_explore
// build tag.
package twinside
