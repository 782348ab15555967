package pysync

import (
	"unsafe"

	"github.com/pysync/pysync/internal/core/seam"
	"github.com/pysync/pysync/pure"
)

// A RawMutex is a one-word lock for code that cannot use the parking lot. It is a
// _PyRawMutex on the [Default] library. See [pure.RawMutex].
type RawMutex struct{ bits uintptr }

func (m *RawMutex) handle() RawMutexHandle { return RawMutexHandle{onDefault[pure.RawMutex](&m.bits)} }

// Lock waits for m and locks it.
func (m *RawMutex) Lock() { m.handle().Lock() }

// Unlock unlocks m, and panics if m is not locked.
func (m *RawMutex) Unlock() { m.handle().Unlock() }

// Bits returns the state word.
func (m *RawMutex) Bits() uintptr { return seam.Peek(&m.bits) }

// A RawMutexHandle is to a [RawMutex] what a [MutexHandle] is to a Mutex. As in
// C, it never detaches a thread.
type RawMutexHandle struct{ handle[uintptr, pure.RawMutex] }

// RawMutexAt returns a handle on the aligned, one-word _PyRawMutex at addr. It
// needs CapRawMutex, which no libpython has.
func (l *Library) RawMutexAt(addr unsafe.Pointer) RawMutexHandle {
	return RawMutexHandle{handleAt[uintptr, pure.RawMutex](l, "Library.RawMutexAt", CapRawMutex, addr)}
}

// Lock waits for the mutex and locks it.
func (h RawMutexHandle) Lock() {
	if h.c == nil {
		h.twin().Lock()
	} else {
		h.c.RawLock(h.bits)
	}
}

// Unlock unlocks the mutex, and panics if it is not locked.
func (h RawMutexHandle) Unlock() {
	if h.c == nil {
		h.twin().Unlock()
	} else {
		h.c.RawUnlock(h.bits)
	}
}

// Bits returns the state word.
func (h RawMutexHandle) Bits() uintptr { return seam.Peek(h.bits) }
