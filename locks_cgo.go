//go:build cgo && (linux || darwin) && (amd64 || arm64)

package pysync

// #include "pysync.h"
import "C"

import (
	"unsafe"

	"github.com/pysync/pysync/internal/native/binding"
)

// The compiled engine's calls for the once flag, for the reader-writer, recursive, sequence and
// raw locks, and for critical sections.

func (compiledCalls) OnceCall(t *binding.Thread, o *uint8, callback uintptr) {
	C.pysync_once_call(cThread(t), cByte(o), C.uintptr_t(callback))
}

//export pysyncOnceCallback
func pysyncOnceCallback(callback C.uintptr_t) C.int {
	return C.int(binding.OnceCallback(uintptr(callback)))
}

var functions = map[string]C.enum_pysync_function{
	"_PyRWMutex_Lock":                           C.PYSYNC_RW_LOCK,
	"_PyRWMutex_Unlock":                         C.PYSYNC_RW_UNLOCK,
	"_PyRWMutex_RLock":                          C.PYSYNC_RW_RLOCK,
	"_PyRWMutex_RUnlock":                        C.PYSYNC_RW_RUNLOCK,
	"_PyRecursiveMutex_Lock":                    C.PYSYNC_RECURSIVE_LOCK,
	"_PyRecursiveMutex_Unlock":                  C.PYSYNC_RECURSIVE_UNLOCK,
	"_PyRecursiveMutex_IsLockedByCurrentThread": C.PYSYNC_RECURSIVE_IS_LOCKED,
	"_PySeqLock_LockWrite":                      C.PYSYNC_SEQ_LOCK_WRITE,
	"_PySeqLock_UnlockWrite":                    C.PYSYNC_SEQ_UNLOCK_WRITE,
	"_PySeqLock_AbandonWrite":                   C.PYSYNC_SEQ_ABANDON_WRITE,
	"_PySeqLock_BeginRead":                      C.PYSYNC_SEQ_BEGIN_READ,
	"_PySeqLock_EndRead":                        C.PYSYNC_SEQ_END_READ,
	"_PySeqLock_AfterFork":                      C.PYSYNC_SEQ_AFTER_FORK,
	"_PyRawMutex_LockSlow":                      C.PYSYNC_RAW_LOCK,
	"_PyRawMutex_UnlockSlow":                    C.PYSYNC_RAW_UNLOCK,
}

func (compiledCalls) Call(function string, t *binding.Thread, lock unsafe.Pointer, number uint64) uint32 {
	return uint32(C.pysync_call(functions[function], cThread(t), (*C.uint8_t)(lock), C.uint64_t(number)))
}

func cSection(c *binding.Section) *C.pysync_section { return (*C.pysync_section)(unsafe.Pointer(&c.C)) }

func (compiledCalls) SectionBegin(t *binding.Thread, c *binding.Section) {
	C.pysync_section_begin(cThread(t), cSection(c), (*C.uint8_t)(c.A), (*C.uint8_t)(c.B))
}

func (compiledCalls) SectionEnd(t *binding.Thread, c *binding.Section) {
	C.pysync_section_end(cThread(t), cSection(c), cBool(c.B != nil))
}

func (compiledCalls) Detach(t *binding.Thread) { C.pysync_thread_detach(cThread(t)) }

func (compiledCalls) Attach(t *binding.Thread) { C.pysync_thread_attach(cThread(t)) }
