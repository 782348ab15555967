// Package sched is the deterministic scheduler of the lock-step search. It runs
// a program on one side or on two at once, one step at a time, over every
// schedule within a bound on preemptions.
package sched

import (
	"unsafe"

	"github.com/pysync/pysync/internal/check/common/program"
)

// A Kind is a kind of Event. csrc/explore/threads.h has the same list.
type Kind uint32

// The kinds, with the fields that each uses.
const (
	// Steps. A thread stops before each, and may be preempted there.
	Load    Kind = iota // Size bytes at Address, as are the next six
	Store               // A is the new value
	Swap                // A is the new value
	CAS                 // A is the expected value, B the new one
	Add                 // A is the operand, as in the next two
	And                 //
	Or                  //
	Take                // Address is the bucket's number
	Release             // likewise; A is how many waiters the bucket has
	Sleep               // on the semaphore at Address until the time A, or -1; B is 1 if cancellable
	Post                // to the semaphore at Address
	Runtime             // A is a RuntimeOp
	Body                // the function given to a once flag is running

	// Questions. They touch nothing shared, so the thread keeps its turn.
	Clock   // the answer is the time
	Signals // the answer is 1 if a signal handler failed
	Poll    // the answer is 1 if the call's context is cancelled

	// Ends of a call.
	Return // A is the result
	Refuse // a fatal error, failed assert or misuse panic
	Panic  // any other panic

	// Notes, which come before the event that a thread stops at.
	Yield // A is how many times
	Open  // the semaphore at Address starts its life, with A posts
	Close // and ends it
)

func (k Kind) isStep() bool     { return k <= Body }
func (k Kind) isQuestion() bool { return k >= Clock && k <= Poll }

// An Event is something that a thread has done or is about to do.
type Event struct {
	Kind    Kind
	Size    uint32
	Address uint64
	A, B    uint64
	Site    uint64 // for Side.Site; 0 if there is none
}

// A Side is an implementation whose threads run only when told to.
type Side interface {
	// Which returns program.C, program.Base, program.Twin or program.Shipped.
	Which() program.Sides

	// Locate returns the memory of o.
	Locate(o program.Object) (unsafe.Pointer, uintptr)

	// Reset readies the objects for a new schedule of p. Sites may be left out
	// unless tracing is set.
	Reset(p *program.Program, objects []program.Object, tracing bool)

	// Abandon forgets a schedule that did not run to a clean end.
	Abandon()

	// Call starts c on an idle thread, with value for c.Value, and Resume goes on
	// from where a thread stopped. Each returns notes and then the next event to
	// stop at, in a slice that lasts until the next call. The clock shows now.
	Call(thread int, c *program.Call, value, now int64) []Event
	Resume(thread int, answer, now int64) []Event

	// Site turns Event.Site into "file:line".
	Site(site uint64) string

	// Reason returns the message of the latest event, a Refuse or a Panic.
	Reason(e Event) string
}

// RealTime is the Size of a Sleep that is timed by that clock. Its A is on the monotonic one, as all times are.
const RealTime = 2

// ForeignBucket is the number of any bucket outside the parking lot.
const ForeignBucket = program.Buckets
