//go:build race

package race

import (
	"runtime"
	"unsafe"
)

// Enabled reports whether the race detector is built in.
const Enabled = true

// Acquire orders the caller after every earlier Release of p.
func Acquire(p unsafe.Pointer) { runtime.RaceAcquire(p) }

// Release orders the caller before every later Acquire of p.
func Release(p unsafe.Pointer) { runtime.RaceReleaseMerge(p) }

// Hide makes the detector ignore this goroutine's synchronization until Show.
func Hide() { runtime.RaceDisable() }

// Show undoes one Hide.
func Show() { runtime.RaceEnable() }
