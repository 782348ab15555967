// Package hangs says who is waiting for which lock, and for how long.
//
//	fmt.Print(hangs.Snapshot())
//
// It covers the locks of packages pure and pysync, on every engine, and the Python
// threads that share them. Built with the tag pysync_holders, it also says who holds
// each lock, and names cycles. It imports only the standard library.
package hangs

import "time"

// A Report is what was waiting at one instant. String formats it for people.
type Report struct {
	// Locks has the locks that somebody waits for. The longest wait comes first.
	Locks []Lock
	// Cycles has circles of waits. Each is a deadlock, unless one of its waits gives up,
	// or somebody outside it releases one of its locks.
	Cycles []Cycle
	// HoldersKnown reports whether the program was built with the tag pysync_holders.
	// Without it there are no holders and no cycles.
	HoldersKnown bool

	// PythonThreads has every thread that is in Python code.
	PythonThreads []Thread
	// PythonError says why PythonThreads could not be had, or is empty.
	PythonError string

	// The rest is set if there is a PythonError, or if goroutines wait for a GIL that
	// the caller of Snapshot holds.

	// GILHolders has the thread that holds the GIL. In a Python without one, it has the
	// attached threads, which keep the world from stopping. A thread that another binding
	// has attached is named like `OS thread 4711 (probably goroutine 1)`.
	GILHolders []Thread
	// GILWaiters has the goroutines that are waiting to attach.
	GILWaiters []Thread
	// Attached has the goroutines inside the function that they gave to Attach. They may
	// have detached in there.
	Attached []Thread
}

// A Thread is a goroutine or a thread of Python's.
type Thread struct {
	// Name is like `goroutine 7` or `Python thread 0x7f2a4c7fe6c0 "worker"`.
	Name string
	// Stack says where it is, with the innermost call first. It is empty for a holder
	// that has ended, or that Python could not be asked about.
	Stack string
}

// A Lock is a lock, event or the like, with those who wait for it.
type Lock struct {
	// Name is its kind and then its name in Python, or else its address: `mutex pysync.jobs`.
	Name    string
	Address uintptr
	// Both have the longest first.
	Waiters, Holders []Use
}

// A Use is one thread's wait for a lock, or its hold on it.
type Use struct {
	Thread
	// Shared is true of a reader of a reader-writer lock.
	Shared bool
	// For is how long it has lasted. It is negative if that cannot be told, because the
	// clock of a synctest bubble timed it.
	For time.Duration
	// Acquired is a holder's stack as it was when it took the lock.
	Acquired string
}

// A Cycle is a list of waits, each held up by the thread of the next, and the last by
// that of the first.
type Cycle []Link

// A Link says that a thread waits for a lock. Both are given by Name.
type Link struct{ Thread, Lock string }
