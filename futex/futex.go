// Package futex gives Linux's futex wait and wake, and a [Mutex] that
// processes can share.
//
// A negative timeout means for ever and zero means try once. Signals neither
// shorten nor lengthen a wait. Timeouts run on the kernel's clock, so nothing
// here should block inside a testing/synctest bubble.
//
// On other systems every function returns, and every attempt to lock or unlock
// panics with, an error that matches [errors.ErrUnsupported].
package futex

import (
	"errors"
	"fmt"
	"math"
	"math/bits"
	"sync/atomic"
	"time"
	"unsafe"
)

// Scope says who may wait on a word. A Wake reaches only the waiters that
// named the same Scope.
type Scope int

const (
	// Shared works in any memory, and across processes in a MAP_SHARED mapping.
	Shared Scope = iota
	// Private is cheaper, but works only within one process and at one address.
	Private
)

// Status says why [Wait] returned. It is zero beside an error.
type Status int

const (
	// Woken means that a wake-up arrived. It may have been meant for an
	// earlier user of the address, so check the word again.
	Woken Status = iota + 1
	// Changed means that the word did not hold the expected value.
	Changed
	// TimedOut means that the whole timeout passed.
	TimedOut
)

// String returns the constant's name.
func (s Status) String() string {
	switch s {
	case Woken:
		return "Woken"
	case Changed:
		return "Changed"
	case TimedOut:
		return "TimedOut"
	}
	return fmt.Sprintf("Status(%d)", int(s))
}

// maxThreads bounds the threads asleep in Wait and, separately, those asleep
// for a Mutex. Go ends a program at 10,000 threads, and with cgo's 8 MB stacks
// a 32-bit address space is full after a few hundred.
const maxThreads = 128 << (bits.UintSize / 64 * 3)

// ErrTooManyWaiters is matched by the error that [Wait] returns when 1,024
// goroutines of this process (128 on a 32-bit system) are already in it.
var ErrTooManyWaiters = errors.New("too many waiters")

var errUnsupported = fmt.Errorf("futexes need Linux: %w", errors.ErrUnsupported)

// inWait counts the calls of Wait that may be asleep.
var inWait atomic.Int32

// Wait sleeps until a [Wake] on addr or the timeout, provided that *addr holds
// expected. Comparing and falling asleep are one atomic step.
//
// The caller holds an OS thread while it sleeps; see [ErrTooManyWaiters]. A
// zero timeout only compares, and is never refused for that reason.
func Wait(addr *uint32, expected uint32, timeout time.Duration, scope Scope) (Status, error) {
	if err := check(addr, scope); err != nil {
		return 0, callError("Wait", err)
	}
	if timeout != 0 {
		if !enterWait() {
			return 0, callError("Wait", fmt.Errorf("%w: the limit is %d", ErrTooManyWaiters, maxThreads))
		}
		defer inWait.Add(-1)
	}
	status, err := sysWait(addr, expected, timeout, scope)
	return status, callError("Wait", err)
}

func enterWait() bool {
	for n := inWait.Load(); n < maxThreads; n = inWait.Load() {
		if inWait.CompareAndSwap(n, n+1) {
			return true
		}
	}
	return false
}

// Wake wakes at most n waiters on addr, or all of them if n is negative, and
// returns how many it woke.
//
// Change the word first. A waiter that is not asleep yet, or is handling a
// signal, misses the wake-up and sees only the word.
func Wake(addr *uint32, n int, scope Scope) (int, error) {
	if err := check(addr, scope); err != nil {
		return 0, callError("Wake", err)
	}
	if n == 0 {
		return 0, nil // The kernel would wake one.
	}
	if n < 0 || n > math.MaxInt32 {
		n = math.MaxInt32
	}
	woken, err := sysWake(addr, n, scope)
	return woken, callError("Wake", err)
}

func check(addr *uint32, scope Scope) error {
	switch {
	case !supported:
		return errUnsupported
	case addr == nil:
		return errors.New("nil address")
	case uintptr(unsafe.Pointer(addr))%4 != 0:
		return fmt.Errorf("address %p is not aligned to 4 bytes", addr)
	case scope != Shared && scope != Private:
		return fmt.Errorf("scope %d is neither Shared nor Private", scope)
	}
	return nil
}

func callError(call string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("futex.%s: %w", call, err)
}
