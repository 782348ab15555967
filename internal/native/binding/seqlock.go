package binding

import (
	"runtime"
	"sync/atomic"
	"unsafe"

	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/core/misuse"
	"github.com/pysync/pysync/internal/native/gate"
)

// awaitEven waits out a write in Go, because C would spin on an OS thread.
func (e *Engine) awaitEven(s *uint32) {
	even := func(s unsafe.Pointer) bool { return atomic.LoadUint32((*uint32)(s))&1 == 0 }
	lock := unsafe.Pointer(s)
	for range 64 {
		if even(lock) {
			return
		}
		runtime.Gosched()
	}
	e.use()
	defer e.done()
	hang.Wait(hang.SeqLock, lock, func() {
		gate.Wait(gate.Request{Lock: lock, Timeout: forever, Ready: even}, func(bool) bool { return even(lock) }, nil)
	})
}

// SeqLockWrite starts a write.
func (e *Engine) SeqLockWrite(s *uint32) {
	for e.awaitEven(s); !gate.Enter(); e.awaitEven(s) {
		// C spins if it loses the race, and there is no seat for that.
		if v := atomic.LoadUint32(s); v&1 == 0 && took(e.got(atomic.CompareAndSwapUint32(s, v, v+1)), hang.SeqLock, s) {
			return
		}
	}
	defer gate.Leave()
	e.calls.SeqLockWrite(s)
	took(true, hang.SeqLock, s)
}

// SeqEndWrite finishes or abandons a write.
func (e *Engine) SeqEndWrite(s *uint32, abandon bool) {
	if atomic.LoadUint32(s)&1 == 0 {
		if abandon {
			misuse.Panic("SeqLock.AbandonWrite", misuse.NoWrite)
		}
		misuse.Panic("SeqLock.UnlockWrite", misuse.NoWrite)
	}
	releasing(hang.SeqLock, s)
	e.calls.SeqEndWrite(s, abandon)
	gate.Nudge(unsafe.Pointer(s))
}

// SeqBeginRead starts a read. It needs no call: C's is this same load.
func (e *Engine) SeqBeginRead(s *uint32) uint32 {
	for ; ; e.awaitEven(s) {
		if v := atomic.LoadUint32(s); e.got(v&1 == 0) {
			return v
		}
	}
}

// SeqEndRead validates a read.
func (e *Engine) SeqEndRead(s *uint32, begun uint32) bool { return e.calls.SeqEndRead(s, begun) }

// SeqAfterFork clears a write whose writer is gone.
func (e *Engine) SeqAfterFork(s *uint32) bool {
	releasing(hang.SeqLock, s)
	return e.calls.SeqAfterFork(s)
}
