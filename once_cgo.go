//go:build cgo && (linux || darwin) && (amd64 || arm64)

package pysync

// #include "pysync.h"
import "C"

import "github.com/pysync/pysync/internal/binding"

func (compiledCalls) OnceCall(t *binding.Thread, o *uint8, callback uintptr) {
	C.pysync_once_call(cThread(t), cByte(o), C.uintptr_t(callback))
}

//export pysyncOnceCallback
func pysyncOnceCallback(callback C.uintptr_t) C.int {
	return C.int(binding.OnceCallback(uintptr(callback)))
}
