package binding

import (
	"unsafe"

	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/core/misuse"
)

// RawLock is _PyRawMutex_Lock.
func (e *Engine) RawLock(m *uintptr) {
	e.wait(waitOn(nil, hang.RawMutex, m), func() { e.calls.Call("_PyRawMutex_LockSlow", nil, unsafe.Pointer(m), 0) })
}

// RawUnlock is _PyRawMutex_Unlock.
func (e *Engine) RawUnlock(m *uintptr) {
	e.unlock(wordOf(hang.RawMutex, m), "_PyRawMutex_UnlockSlow", "RawMutex.Unlock", misuse.NotLocked)
}
