package binding

import (
	"context"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/core/misuse"
)

// RawLock locks m.
func (e *Engine) RawLock(m *uintptr) {
	if took(e.got(atomic.CompareAndSwapUintptr(m, 0, locked)), hang.RawMutex, m) {
		return
	}
	e.use()
	defer e.done()
	free := func(m unsafe.Pointer) bool { return atomic.LoadUintptr((*uintptr)(m))&locked == 0 }
	try := func(bool) bool {
		v := atomic.LoadUintptr(m)
		return v&locked == 0 && e.got(atomic.CompareAndSwapUintptr(m, v, v|locked))
	}
	e.perform(waitOn(context.Background(), nil, hang.RawMutex, m, free), try, func(*Thread, time.Duration) bool {
		e.calls.RawLock(m)
		return true
	}, nil)
	took(true, hang.RawMutex, m)
}

// RawUnlock unlocks m.
func (e *Engine) RawUnlock(m *uintptr) {
	e.release(unsafe.Pointer(m), func() {
		if atomic.LoadUintptr(m)&locked == 0 {
			misuse.Panic("RawMutex.Unlock", misuse.NotLocked)
		}
		releasing(hang.RawMutex, m)
		e.calls.RawUnlock(m)
	})
}
