package binding

import (
	"unsafe"

	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/core/misuse"
)

// SeqLockWrite is _PySeqLock_LockWrite.
func (e *Engine) SeqLockWrite(s *uint32) {
	e.wait(waitOn(nil, hang.SeqLock, s), func() { e.calls.Call("_PySeqLock_LockWrite", nil, unsafe.Pointer(s), 0) })
}

// SeqUnlockWrite is _PySeqLock_UnlockWrite.
func (e *Engine) SeqUnlockWrite(s *uint32) {
	e.unlock(wordOf(hang.SeqLock, s), "_PySeqLock_UnlockWrite", "SeqLock.UnlockWrite", misuse.NoWrite)
}

// SeqAbandonWrite is _PySeqLock_AbandonWrite.
func (e *Engine) SeqAbandonWrite(s *uint32) {
	e.unlock(wordOf(hang.SeqLock, s), "_PySeqLock_AbandonWrite", "SeqLock.AbandonWrite", misuse.NoWrite)
}

// SeqBeginRead is _PySeqLock_BeginRead.
func (e *Engine) SeqBeginRead(s *uint32) uint32 {
	w := waitOn(nil, hang.SeqLock, s)
	w.looks = true
	e.wait(w, func() { w.word = uintptr(e.calls.Call("_PySeqLock_BeginRead", nil, w.Addr, 0)) })
	return uint32(w.word)
}

// SeqEndRead is _PySeqLock_EndRead.
func (e *Engine) SeqEndRead(s *uint32, begun uint32) bool {
	return e.calls.Call("_PySeqLock_EndRead", nil, unsafe.Pointer(s), uint64(begun)) != 0
}

// SeqAfterFork is _PySeqLock_AfterFork.
func (e *Engine) SeqAfterFork(s *uint32) bool {
	releasing(wordOf(hang.SeqLock, s))
	return e.calls.Call("_PySeqLock_AfterFork", nil, unsafe.Pointer(s), 0) != 0
}
