//go:build cgo && (linux || darwin) && (amd64 || arm64)

package pysync

// #include "pysync.h"
import "C"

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
