package conformance

import (
	"time"
	"unsafe"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/native/dl"
	"github.com/pysync/pysync/pure"
)

// recursiveEntryPoints returns a function that gives one of lib's recursive mutexes
// the C functions of 3.14, if lib exports them, in place of the handle's, which are Go.
func recursiveEntryPoints(lib *pysync.Library) func(RecursiveMutex, unsafe.Pointer) RecursiveMutex {
	lockTimed, noLock := lib.Symbol("_PyRecursiveMutex_LockTimed")
	tryUnlock, noUnlock := lib.Symbol("_PyRecursiveMutex_TryUnlock")
	return func(m RecursiveMutex, at unsafe.Pointer) RecursiveMutex {
		if noLock != nil || noUnlock != nil {
			return struct{ RecursiveMutex }{m}
		}
		return timedInC{m, at, lockTimed, tryUnlock}
	}
}

// A timedInC knows its owner by OS thread, whatever the Ident.
type timedInC struct {
	RecursiveMutex
	at                   unsafe.Pointer
	lockTimed, tryUnlock uintptr
}

func (m timedInC) LockTimed(_ pure.Ident, timeout time.Duration, flags pure.LockFlags) pure.LockStatus {
	return pure.LockStatus(int32(dl.Call(m.lockTimed, uintptr(m.at), uintptr(timeout), uintptr(flags))))
}

func (m timedInC) TryUnlock(pure.Ident) bool { return int32(dl.Call(m.tryUnlock, uintptr(m.at))) == 0 }
