// Package cside is CPython's C as a side of the lock-step search: the Go end of
// csrc/explore. It is empty without the pysync_explore build tag.
package cside
