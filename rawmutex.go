package pysync

import (
	"unsafe"

	"github.com/pysync/pysync/internal/core/seam"
)

// A RawMutex is a one-word lock for code that cannot use the parking lot. It is a
// _PyRawMutex on the [Default] library. See [github.com/pysync/pysync/pure.RawMutex].
type RawMutex struct{ bits uintptr }

// Lock waits for m and locks it.
func (m *RawMutex) Lock() { defaultLibrary.parts().Engine.RawLock(&m.bits) }

// Unlock unlocks m, and panics if m is not locked.
func (m *RawMutex) Unlock() { defaultLibrary.parts().Engine.RawUnlock(&m.bits) }

// Bits returns the state word.
func (m *RawMutex) Bits() uintptr { return seam.Peek(&m.bits) }

// A RawMutexHandle is to a [RawMutex] what a [MutexHandle] is to a Mutex. As in
// C, it never detaches a thread.
type RawMutexHandle struct {
	lib  *Library
	bits *uintptr
}

// RawMutexAt returns a handle on the aligned, one-word _PyRawMutex at addr. It
// needs CapRawMutex, which no libpython has.
func (l *Library) RawMutexAt(addr unsafe.Pointer) RawMutexHandle {
	return RawMutexHandle{l, wordAt[uintptr](l, "Library.RawMutexAt", CapRawMutex, addr)}
}

// Lock waits for the mutex and locks it.
func (h RawMutexHandle) Lock() { h.lib.parts().Engine.RawLock(h.bits) }

// Unlock unlocks the mutex, and panics if it is not locked.
func (h RawMutexHandle) Unlock() { h.lib.parts().Engine.RawUnlock(h.bits) }

// Bits returns the state word.
func (h RawMutexHandle) Bits() uintptr { return seam.Peek(h.bits) }
