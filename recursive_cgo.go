//go:build cgo && (linux || darwin) && (amd64 || arm64)

package pysync

// #include "pysync.h"
import "C"

import (
	"unsafe"

	"github.com/pysync/pysync/internal/binding"
)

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
