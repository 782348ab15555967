// Package cside is CPython's C as a side of the lock-step search: the Go end of
// csrc/explore. It needs neither cgo nor a build tag.
package cside
