package pysync

import (
	"errors"

	"github.com/pysync/pysync/internal/native/binding"
)

// The errors that callers may want to tell apart, with [errors.Is].
var (
	// ErrNotCompiled means that the program was built without the compiled engine.
	ErrNotCompiled = errors.New("pysync: the compiled engine is not built in")
	// ErrNotFound means that no libpython of 3.13 or later could be found.
	ErrNotFound = errors.New("pysync: no usable libpython")
	// ErrClosed means that the library has been closed.
	ErrClosed = binding.ErrClosed
	// ErrBusy means that goroutines are waiting in the library or attached to it.
	ErrBusy = binding.ErrBusy
	// ErrNotRunning means that Python has not been initialized, or has been finalized.
	ErrNotRunning = binding.ErrNotRunning
	// ErrTooManyThreads means that a call would pass MaxAttached or MaxParked.
	ErrTooManyThreads = binding.ErrTooManyThreads
)

// The limits on calls that each hold an OS thread and cannot wait in Go.
const (
	// MaxAttached is how many goroutines may be inside a loaded library's Attach or Pin.
	MaxAttached = binding.MaxAttached
	// MaxParked is how many goroutines may be in ParkIfEqual on C engines, or
	// waiting for a mutex of a Python whose version is unknown.
	MaxParked = binding.MaxUngated
)

// A Capability is a group of calls that a loaded library may lack.
type Capability = binding.Capability

// The capabilities. Each is its own name, as [Library.Missing] reports it.
const (
	CapMutex      = binding.CapMutex
	CapTimedLock  = binding.CapTimedLock
	CapEvent      = binding.CapEvent
	CapOnce       = binding.CapOnce
	CapRWMutex    = binding.CapRWMutex
	CapRecursive  = binding.CapRecursive
	CapSeqLock    = binding.CapSeqLock
	CapRawMutex   = binding.CapRawMutex
	CapParkingLot = binding.CapParkingLot // also needed to cancel a wait
	CapThreads    = binding.CapThreads
	CapSections   = binding.CapSections
)

// must is for a call that has no way to return err.
func must(err error) {
	if err != nil {
		panic(err)
	}
}
