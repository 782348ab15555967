// Package steps looks for races in a shared library, of which it has no source.
//
// It runs the threads of a program.Race by turns, one machine instruction at a time,
// and stands in for the kernel when they sleep or read the clock. So it can stop a
// call before any instruction, and nothing depends on luck or on the machine's load.
// A run is judged as a round is.
package steps

import (
	"unsafe"

	"github.com/pysync/pysync/internal/check/threads/port"
	"github.com/pysync/pysync/internal/check/threads/rounds"
)

// A Result is what a Run did.
type Result struct {
	Schedules int
	// Stops is 1 if every schedule was run that has one stop in a call and a few other
	// switches, 2 if also those with two stops, and else 0. See search.passes.
	Stops int
	// Diverged counts the schedules that did not get to their stop, because the library
	// did not do the same again.
	Diverged int
	Failure  *rounds.Failure // nil if every schedule kept the promises
}

// An Unsupported is the error for what cannot be stepped. It says why. If it comes from
// Run, a call may have been left half done, and so the library must not be used again.
type Unsupported string

func (u Unsupported) Error() string { return string(u) }

// TakesSignals is false for a libpython from before 3.13.14 or 3.14.5. In those, a waiter
// that a signal interrupts leaves a raw mutex's queue corrupt, which would end every run.
func TakesSignals(s *port.Side) bool {
	symbol := s.Symbol("Py_Version")
	if symbol == 0 {
		return true
	}
	release := *(*uint32)(unsafe.Add(nil, symbol)) >> 8 // a constant of the library, with a byte for each number
	return release >= 0x03_0e_05 || 0x03_0d_0e <= release && release < 0x03_0e_00
}
