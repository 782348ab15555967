//go:build cgo && (linux || darwin) && (amd64 || arm64)

package pysync

// #include "pysync.h"
import "C"

import "github.com/pysync/pysync/internal/binding"

func (compiledCalls) RWLock(t *binding.Thread, rw *uintptr, write bool) {
	C.pysync_rw_lock(cThread(t), cWord(rw), cBool(write))
}

func (compiledCalls) RWUnlock(rw *uintptr, write bool) { C.pysync_rw_unlock(cWord(rw), cBool(write)) }
