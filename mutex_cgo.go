//go:build cgo && (linux || darwin) && (amd64 || arm64)

package pysync

// #include "pysync.h"
import "C"

import (
	"time"

	"github.com/pysync/pysync/internal/native/binding"
)

func (compiledCalls) MutexLock(t *binding.Thread, m *uint8) {
	C.pysync_mutex_lock(cThread(t), cByte(m))
}

func (compiledCalls) MutexLockTimed(t *binding.Thread, m *uint8, timeout time.Duration, flags LockFlags) LockStatus {
	return LockStatus(C.pysync_mutex_lock_timed(cThread(t), cByte(m), C.int64_t(timeout), C.int(flags)))
}

func (compiledCalls) MutexUnlock(m *uint8) { C.pysync_mutex_unlock(cByte(m)) }

func (compiledCalls) MutexTryUnlock(m *uint8) bool { return C.pysync_mutex_try_unlock(cByte(m)) != 0 }

func (compiledCalls) MutexIsLocked(m *uint8) bool { return C.pysync_mutex_is_locked(cByte(m)) != 0 }
