// Package binding makes CPython's C locks safe to call from goroutines. It sits between the
// public types and the bare [Calls] of the compiled and the loaded engine.
//
// C changes the lock, and Go decides only when the call is made. Each method checks for misuse,
// passes the gate if it may block (wait.go), and calls the C function that it is named for. What
// a library has no function for is in ingo.go.
package binding

import (
	"time"
	"unsafe"

	"github.com/pysync/pysync/pure"
)

// Calls are the C entry points of one library, each with C's behaviour.
//
// A *Thread argument, which may be nil, is the thread state to run under. A
// library whose thread states belong to OS threads ignores it, and likewise
// uses the OS thread's id instead of an id argument.
type Calls interface {
	Now() time.Duration // on the library's monotonic clock

	MutexLock(t *Thread, m *uint8)
	// MutexLockTimed needs Traits.TimedLock.
	MutexLockTimed(t *Thread, m *uint8, timeout time.Duration, flags pure.LockFlags) pure.LockStatus
	MutexIsLocked(m *uint8) bool
	MutexUnlock(m *uint8)         // aborts if m is not locked
	MutexTryUnlock(m *uint8) bool // if Traits.TryUnlock

	EventIsSet(e *uint8) bool
	EventNotify(e *uint8)
	EventWait(t *Thread, e *uint8)
	EventWaitTimed(t *Thread, e *uint8, timeout time.Duration, detach bool) bool

	// OnceCall runs the flag with a function that calls OnceCallback(callback).
	OnceCall(t *Thread, o *uint8, callback uintptr)

	// Call calls the named function of a reader-writer, recursive, sequence or raw lock, and returns
	// its result if it has one. number is a recursive mutex's id, or where a seqlock's read began.
	// The raw mutex's slow functions take a free lock too, so its inline steps are not needed.
	Call(function string, t *Thread, lock unsafe.Pointer, number uint64) uint32

	// Park returns C's Py_PARK_ value.
	Park(t *Thread, addr, expected unsafe.Pointer, size uintptr, timeout time.Duration, arg unsafe.Pointer,
		detach bool) int
	// Unpark runs with a function that calls UnparkCallback(callback, ...).
	Unpark(addr unsafe.Pointer, callback uintptr)
	UnparkAll(addr unsafe.Pointer)

	SectionBegin(t *Thread, c *Section)
	SectionEnd(t *Thread, c *Section)
	Detach(t *Thread)
	Attach(t *Thread)

	// Sleepers returns how many threads sleep in the library, if it counts them.
	Sleepers() (n int, counted bool)
	// Faults returns how many asserts have failed in the library, and the latest.
	Faults() (n int, latest string)
}

// An Interpreter is the part of a library whose thread states belong to OS
// threads, as libpython's do. Every method is about the calling OS thread.
type Interpreter interface {
	Running() bool         // initialized, and not finalizing
	Ensure() uintptr       // PyGILState_Ensure
	Release(token uintptr) // PyGILState_Release
	Own() uintptr          // the thread state, attached or not, or 0
	Attached() bool
	InPython() bool      // it is attached, and Python code called the caller
	HandlerFailed() bool // Py_MakePendingCalls() < 0
}

// Traits say what a library's Calls can do.
type Traits struct {
	Missing     []Capability
	Unexported  map[Capability][]string // of a port: the symbols for want of which it is missing
	Interpreter Interpreter             // nil if thread states are passed to each call
	Life        *Life                   // not nil if Interpreter is not
	OSThreadIDs bool                    // the recursive mutex ignores the id it is given
	TimedLock   bool
	TryUnlock   bool
	HasGIL      bool // critical sections lock nothing
	Opaque      bool // a Python of unknown version, which is also Bare

	// Bare says that the state words mean nothing to Go. So there is no inline step, no seat and
	// no check of a word: each method is its C function alone, and misuse may abort. The suite
	// sets it to test a library's entry points.
	Bare bool
}

// Recursive is the layout of _PyRecursiveMutex.
type Recursive struct {
	Mutex uint8
	_     [7]byte
	Owner uint64
	Extra uintptr
}

// The state bits and Py_PARK_ values that all known versions share.
const (
	locked    = 1
	parked    = 2
	onceDone  = 4
	oneReader = 4

	buckets = 257 // of the parking lot

	parkOK      = 0
	parkAgain   = -1
	parkTimeout = -2
	parkIntr    = -3
)

const forever time.Duration = -1

// About describes a library for people.
type About struct {
	Name, Version, Path string
	Python              bool // a whole interpreter, not just the locks
	FreeThreaded        bool
}
