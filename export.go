package pysync

import (
	"errors"
	"fmt"
	"unsafe"

	"github.com/pysync/pysync/internal/native/objects"
)

// NewMutex returns a new, unlocked mutex of l. It stays valid for as long as Go or
// Python refers to it, also before [Library.Initialize] and after [Library.Finalize].
func (l *Library) NewMutex() MutexHandle { return l.MutexAt(newLock()) }

// NewEvent is [Library.NewMutex] for an event. It needs CapEvent.
func (l *Library) NewEvent() EventHandle { return l.EventAt(newLock()) }

// NewRWMutex is [Library.NewMutex] for a reader-writer lock. It needs CapRWMutex.
func (l *Library) NewRWMutex() RWMutexHandle { return l.RWMutexAt(newLock()) }

// NewRecursiveMutex is [Library.NewMutex] for a recursive mutex. It needs CapRecursive.
func (l *Library) NewRecursiveMutex() RecursiveMutexHandle { return l.RecursiveMutexAt(newLock()) }

// newLock returns memory for any one lock. It is on the heap, where nothing moves.
//
//go:noinline
func newLock() unsafe.Pointer { return unsafe.Pointer(new([4]uint64)) }

// Export makes a lock an attribute of the Python module pysync, which needs no file:
//
//	lib.Export("lock", lib.NewMutex()) // then, in Python: from pysync import lock
//
// lock is a handle of l. To Python, a [MutexHandle] is like a threading.Lock, a
// [RecursiveMutexHandle] like an RLock, and an [EventHandle] like an Event that cannot
// be cleared. An [RWMutexHandle] has two locks, reader and writer.
//
// name must be an identifier that does not start with an underscore. A second Export
// under one name replaces the first. Python must be running, or else the error matches
// [ErrNotRunning], and an export lasts until it stops.
func (l *Library) Export(name string, lock any) error {
	err := l.export(name, lock)
	if err != nil {
		return fmt.Errorf("pysync: Export %q: %w", name, err)
	}
	return nil
}

func (l *Library) export(name string, lock any) error {
	_, err := l.interpreter()
	if err != nil {
		return err
	}
	owner, kind, address, err := exportable(lock)
	switch {
	case err != nil:
		return err
	case owner == nil:
		return errors.New("the handle is the zero value, and refers to no lock")
	case !owner.IsPython(): // a process has only one Python
		return fmt.Errorf("the lock belongs to another library (%v), whose waiters Python cannot wake; "+
			"make it with this library's NewMutex or the like", owner)
	}
	if err := l.Require(CapParkingLot); err != nil {
		return err
	}
	return l.inPython(func(host objects.Host) error { return host.Export(name, kind, address) })
}

func exportable(lock any) (*Library, objects.Kind, unsafe.Pointer, error) {
	switch h := lock.(type) {
	case MutexHandle:
		return h.lib, objects.Mutex, unsafe.Pointer(h.bits), nil
	case RecursiveMutexHandle:
		return h.lib, objects.RecursiveMutex, unsafe.Pointer(h.bits), nil
	case EventHandle:
		return h.lib, objects.Event, unsafe.Pointer(h.bits), nil
	case RWMutexHandle:
		return h.lib, objects.RWMutex, unsafe.Pointer(h.bits), nil
	case *Mutex, *RecursiveMutex, *Event, *RWMutex:
		return defaultLibrary, 0, nil, nil
	}
	const makers = "NewMutex, NewRecursiveMutex, NewEvent or NewRWMutex"
	return nil, 0, nil, fmt.Errorf("a %T is not a handle from %s", lock, makers)
}
