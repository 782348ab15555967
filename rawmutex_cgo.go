//go:build cgo && (linux || darwin) && (amd64 || arm64)

package pysync

// #include "pysync.h"
import "C"

func (compiledCalls) RawLock(m *uintptr) { C.pysync_raw_lock(cWord(m)) }

func (compiledCalls) RawUnlock(m *uintptr) { C.pysync_raw_unlock(cWord(m)) }
