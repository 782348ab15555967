package binding

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Package pysync exports and documents these.
var (
	ErrClosed         = errors.New("pysync: the library is closed")
	ErrBusy           = errors.New("pysync: the library is in use")
	ErrNotRunning     = errors.New("pysync: the interpreter is not running")
	ErrTooManyThreads = errors.New("pysync: too many OS threads")
	ErrAbandoned      = errors.New("pysync: Python stopped while it held locks, so what they guard may be half changed")
)

// ErrSubinterpreter refuses a call that would mix the objects of two interpreters.
var ErrSubinterpreter = fmt.Errorf(
	"pysync: this thread is running a sub-interpreter, and sub-interpreters may only take locks: %w",
	errors.ErrUnsupported)

// A Capability is a group of entry points that a library may lack.
type Capability string

// Package pysync exports and documents these.
const (
	CapMutex      Capability = "mutex"
	CapTimedLock  Capability = "timed-lock"
	CapEvent      Capability = "event"
	CapOnce       Capability = "once"
	CapRWMutex    Capability = "rwmutex"
	CapRecursive  Capability = "recursive-mutex"
	CapSeqLock    Capability = "seqlock"
	CapRawMutex   Capability = "raw-mutex"
	CapParkingLot Capability = "parking-lot"
	CapThreads    Capability = "threads"
	CapSections   Capability = "critical-sections"
)

// Has reports whether c is not missing.
func (t *Traits) Has(c Capability) bool { return !slices.Contains(t.Missing, c) }

// Require returns an error that names c if it is missing.
func (t Traits) Require(c Capability) error {
	if t.Has(c) {
		return nil
	}
	why := ""
	if t.Unexported[c] != nil {
		why = ", for it does not export " + strings.Join(t.Unexported[c], ", ")
	}
	return fmt.Errorf("pysync: the library lacks the capability %q%s: %w", c, why, errors.ErrUnsupported)
}

// MustHave panics with the error of Require, for calls that return none.
func (t *Traits) MustHave(c Capability) {
	if err := t.Require(c); err != nil {
		panic(err)
	}
}
