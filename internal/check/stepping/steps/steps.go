// Package steps looks for races in a shared library, of which it has no source.
//
// It runs the threads of a program.Race by turns, one machine instruction at a time,
// and stands in for the kernel when they sleep or read the clock. So it can stop a
// call before any instruction, and nothing depends on luck or on the machine's load.
// A run is judged as a round is.
package steps

import "github.com/pysync/pysync/internal/check/threads/rounds"

// A Library is a shared library that is loaded in this process.
type Library struct {
	// Symbol returns the address of one of its functions or its dependencies', or 0.
	Symbol func(name string) uintptr
	// Fault is as in rounds.Locks.
	Fault func() string
}

// Options adjust a Run.
type Options struct {
	// Bucket is that of the first lock. The others lie as far from it as the race says.
	Bucket uintptr
	// NoSignals leaves out the schedules in which a signal interrupts a wait.
	NoSignals bool
	// Alive is called now and then.
	Alive func()
}

// A Result is what a Run did.
type Result struct {
	Schedules int
	// Stops is 1 if every schedule was run that has one stop in a call and a few other
	// switches, 2 if also those with two stops, and else 0. See passesFor.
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
