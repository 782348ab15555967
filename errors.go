package pysync

import (
	"errors"

	"github.com/pysync/pysync/internal/native/binding"
	"github.com/pysync/pysync/internal/native/capi"
)

// The errors that callers may want to tell apart, with [errors.Is].
var (
	// ErrNotCompiled means that the program was built without the compiled engine.
	ErrNotCompiled = errors.New("pysync: the compiled engine is not built in")
	// ErrNotFound means that no libpython of 3.13 or later could be found.
	ErrNotFound = errors.New("pysync: no usable libpython")
	// ErrClosed means that the library has been closed.
	ErrClosed = errClosed() // "pysync: the library is closed"
	// ErrBusy means that goroutines are waiting in the library or attached to it.
	ErrBusy = errBusy() // "pysync: the library is in use"
	// ErrNotRunning means that Python has not been initialized, or has been finalized.
	ErrNotRunning = errNotRunning() // "pysync: the interpreter is not running"
	// ErrTooManyThreads means that a call would pass MaxAttached or MaxParked.
	ErrTooManyThreads = errTooManyThreads() // "pysync: too many OS threads"
	// ErrAbandoned means that [Library.Finalize] has stopped Python, but had to release locks that it still
	// held. What they guard may be half changed. The message names them.
	ErrAbandoned = errAbandoned()
)

// These keep the name of an internal package out of the documentation, as in io/fs.
func errClosed() error         { return binding.ErrClosed }
func errBusy() error           { return binding.ErrBusy }
func errNotRunning() error     { return binding.ErrNotRunning }
func errTooManyThreads() error { return binding.ErrTooManyThreads }
func errAbandoned() error      { return binding.ErrAbandoned }

// The limits on calls that each hold an OS thread and cannot wait in Go.
const (
	// MaxAttached is how many goroutines may be inside a loaded library's Attach or Pin.
	MaxAttached = 4096
	// MaxParked is how many goroutines may be in ParkIfEqual on C engines, or
	// waiting for a mutex of a Python whose version is unknown.
	MaxParked = 2048
)

// A Capability is a group of calls that a loaded library may lack.
type Capability string

// The capabilities. Each is its own name, as [Library.Missing] reports it.
const (
	CapMutex      Capability = "mutex"
	CapTimedLock  Capability = "timed-lock"
	CapEvent      Capability = "event"
	CapOnce       Capability = "once"
	CapRWMutex    Capability = "rwmutex"
	CapRecursive  Capability = "recursive-mutex"
	CapSeqLock    Capability = "seqlock"
	CapRawMutex   Capability = "raw-mutex"
	CapParkingLot Capability = "parking-lot" // also needed to cancel a wait
	CapThreads    Capability = "threads"
	CapSections   Capability = "critical-sections"
)

// An Exception is an exception that Python code raised and did not catch.
type Exception struct {
	// Type is the name of its class, with the module unless that is builtins or
	// __main__: "KeyError", "json.decoder.JSONDecodeError".
	Type string
	// Message is str() of the exception.
	Message string
	// Traceback is all that Python would have printed for it.
	Traceback string
}

// Error returns the type and message, and the traceback on the lines below.
func (e *Exception) Error() string { return (*capi.Exception)(e).Error() }

// publicError makes a bare exception an *Exception. errors.As does so for a wrapped one.
func publicError(err error) error {
	if e, ok := err.(*capi.Exception); ok { //nolint:errorlint // a wrapper must stay
		return (*Exception)(e)
	}
	return err
}

// must is for a call that has no way to return err.
func must(err error) {
	if err != nil {
		panic(publicError(err))
	}
}
