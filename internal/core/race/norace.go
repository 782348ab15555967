//go:build !race

package race

import "unsafe"

// Enabled reports whether the race detector is built in.
const Enabled = false

// Acquire does nothing without the race detector.
func Acquire(unsafe.Pointer) {}

// Release does nothing without the race detector.
func Release(unsafe.Pointer) {}

// Hide does nothing without the race detector.
func Hide() {}

// Show does nothing without the race detector.
func Show() {}
