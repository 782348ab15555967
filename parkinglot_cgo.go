//go:build cgo && (linux || darwin) && (amd64 || arm64)

package pysync

// #include "pysync.h"
import "C"

import (
	"runtime"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/native/binding"
)

func (compiledCalls) Park(t *binding.Thread, addr, expected unsafe.Pointer, size uintptr, timeout time.Duration,
	arg unsafe.Pointer, detach bool) int {
	defer runtime.KeepAlive(arg) // C has it only as a number
	return int(C.pysync_park(cThread(t), (*C.uint8_t)(addr), (*C.uint8_t)(expected), C.size_t(size),
		C.int64_t(timeout), C.uintptr_t(uintptr(arg)), cBool(detach)))
}

func (compiledCalls) Unpark(addr unsafe.Pointer, callback uintptr) {
	C.pysync_unpark((*C.uint8_t)(addr), C.uintptr_t(callback))
}

func (compiledCalls) UnparkAll(addr unsafe.Pointer) { C.pysync_unpark_all((*C.uint8_t)(addr)) }

//export pysyncUnparkCallback
func pysyncUnparkCallback(callback, parkArg C.uintptr_t, more C.int) {
	binding.UnparkCallback(uintptr(callback), uintptr(parkArg), more != 0)
}
