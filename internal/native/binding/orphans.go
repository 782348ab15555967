package binding

import (
	"unsafe"

	"github.com/pysync/pysync/internal/core/byteop"
)

// unlockParked is Calls.MutexUnlock for a mutex that has sleepers.
//
// An interpreter that stops leaves its daemon threads in the parking lot. One that is
// woken dies as it tries to attach, and takes with it the mutex that it was handed, or
// the wake-up that it should pass on. They cannot be told from the living, so from
// then on an unlock hands nothing over and wakes everyone.
func (e *Engine) unlockParked(m *uint8) bool {
	if e.Life == nil || !e.Life.orphans.Load() || e.Opaque {
		e.calls.MutexUnlock(m)
		return true
	}
	if !byteop.CompareAndSwap(m, locked|parked, 0) {
		return false
	}
	e.calls.UnparkAll(unsafe.Pointer(m))
	return true
}
