package binding

import (
	"sync/atomic"
	"unsafe"

	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/core/misuse"
)

// RawLock is _PyRawMutex_Lock.
func (e *Engine) RawLock(m *uintptr) {
	e.wait(waitOn(nil, hang.RawMutex, m), func() { e.calls.RawLock(m) })
	e.ordered() // a loaded library's inline step is made in Go
	took(true, hang.RawMutex, m)
}

// RawUnlock is _PyRawMutex_Unlock.
func (e *Engine) RawUnlock(m *uintptr) {
	defer e.release(unsafe.Pointer(m)).done()
	if atomic.LoadUintptr(m)&locked == 0 {
		misuse.Panic("RawMutex.Unlock", misuse.NotLocked)
	}
	releasing(hang.RawMutex, m)
	e.ordered()
	e.calls.RawUnlock(m)
}
