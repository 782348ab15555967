package binding

import (
	"context"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/misuse"
)

// RawLock locks m.
func (e *Engine) RawLock(m *uintptr) {
	if e.got(atomic.CompareAndSwapUintptr(m, 0, locked)) {
		return
	}
	e.perform(wait{
		key: keyOf(m), timeout: forever, ctx: context.Background(),
		try: func() bool {
			v := atomic.LoadUintptr(m)
			return v&locked == 0 && e.got(atomic.CompareAndSwapUintptr(m, v, v|locked))
		},
		ready: func() bool { return atomic.LoadUintptr(m)&locked == 0 },
		block: func(*Thread, time.Duration) bool {
			e.calls.RawLock(m)
			return true
		},
	})
}

// RawUnlock unlocks m.
func (e *Engine) RawUnlock(m *uintptr) {
	e.release(unsafe.Pointer(m), func() {
		if atomic.LoadUintptr(m)&locked == 0 {
			misuse.Panic("RawMutex.Unlock", misuse.NotLocked)
		}
		e.calls.RawUnlock(m)
	})
}
