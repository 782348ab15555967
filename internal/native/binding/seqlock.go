package binding

import (
	"sync/atomic"
	"unsafe"

	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/core/misuse"
)

// SeqLockWrite is _PySeqLock_LockWrite.
func (e *Engine) SeqLockWrite(s *uint32) {
	e.wait(waitOn(nil, hang.SeqLock, s), func() { e.calls.SeqLockWrite(s) })
	took(true, hang.SeqLock, s)
}

// SeqEndWrite is _PySeqLock_UnlockWrite or _PySeqLock_AbandonWrite.
func (e *Engine) SeqEndWrite(s *uint32, abandon bool) {
	defer e.release(unsafe.Pointer(s)).done()
	if atomic.LoadUint32(s)&locked == 0 {
		if abandon {
			misuse.Panic("SeqLock.AbandonWrite", misuse.NoWrite)
		}
		misuse.Panic("SeqLock.UnlockWrite", misuse.NoWrite)
	}
	releasing(hang.SeqLock, s)
	e.calls.SeqEndWrite(s, abandon)
}

// SeqBeginRead is _PySeqLock_BeginRead.
func (e *Engine) SeqBeginRead(s *uint32) uint32 {
	w := waitOn(nil, hang.SeqLock, s)
	w.looks = true
	e.wait(w, func() { w.word = uintptr(e.calls.SeqBeginRead(s)) })
	return uint32(w.word)
}

// SeqEndRead is _PySeqLock_EndRead.
func (e *Engine) SeqEndRead(s *uint32, begun uint32) bool { return e.calls.SeqEndRead(s, begun) }

// SeqAfterFork is _PySeqLock_AfterFork.
func (e *Engine) SeqAfterFork(s *uint32) bool {
	releasing(hang.SeqLock, s)
	return e.calls.SeqAfterFork(s)
}
