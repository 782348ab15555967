//go:build cgo && (linux || darwin) && (amd64 || arm64)

package pysync

// #include "pysync.h"
import "C"

import (
	"unsafe"

	"github.com/pysync/pysync/internal/native/binding"
)

// The compiled engine's calls for the rest of lock.c: the once flag and the
// reader-writer, recursive, sequence and raw locks.

func (compiledCalls) OnceCall(t *binding.Thread, o *uint8, callback uintptr) {
	C.pysync_once_call(cThread(t), cByte(o), C.uintptr_t(callback))
}

//export pysyncOnceCallback
func pysyncOnceCallback(callback C.uintptr_t) C.int {
	return C.int(binding.OnceCallback(uintptr(callback)))
}

func (compiledCalls) RWLock(t *binding.Thread, rw *uintptr, write bool) {
	C.pysync_rw_lock(cThread(t), cWord(rw), cBool(write))
}

func (compiledCalls) RWUnlock(rw *uintptr, write bool) { C.pysync_rw_unlock(cWord(rw), cBool(write)) }

func cRecursive(m *binding.Recursive) *C.pysync_recursive {
	return (*C.pysync_recursive)(unsafe.Pointer(m))
}

func (compiledCalls) RecursiveLock(t *binding.Thread, m *binding.Recursive, id uint64) {
	C.pysync_recursive_lock(cThread(t), cRecursive(m), C.uint64_t(id))
}

func (compiledCalls) RecursiveUnlock(m *binding.Recursive, id uint64) {
	C.pysync_recursive_unlock(cRecursive(m), C.uint64_t(id))
}

func (compiledCalls) RecursiveIsLockedBy(m *binding.Recursive, id uint64) bool {
	return C.pysync_recursive_is_locked_by(cRecursive(m), C.uint64_t(id)) != 0
}

func (compiledCalls) SeqLockWrite(s *uint32) { C.pysync_seq_lock_write((*C.uint32_t)(s)) }

func (compiledCalls) SeqEndWrite(s *uint32, abandon bool) {
	C.pysync_seq_end_write((*C.uint32_t)(s), cBool(abandon))
}

func (compiledCalls) SeqBeginRead(s *uint32) uint32 {
	return uint32(C.pysync_seq_begin_read((*C.uint32_t)(s)))
}

func (compiledCalls) SeqEndRead(s *uint32, begun uint32) bool {
	return C.pysync_seq_end_read((*C.uint32_t)(s), C.uint32_t(begun)) != 0
}

func (compiledCalls) SeqAfterFork(s *uint32) bool {
	return C.pysync_seq_after_fork((*C.uint32_t)(s)) != 0
}

func (compiledCalls) RawLock(m *uintptr) { C.pysync_raw_lock(cWord(m)) }

func (compiledCalls) RawUnlock(m *uintptr) { C.pysync_raw_unlock(cWord(m)) }
