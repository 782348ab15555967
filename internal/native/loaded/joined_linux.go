package loaded

import (
	"syscall"
	"unsafe"

	"github.com/pysync/pysync/internal/native/capi"
)

// mayBeJoined reports whether another thread could wait for the end of the caller's, which must then
// not be held up. Nobody can join the threads that Go starts.
func mayBeJoined(api *capi.API) bool {
	if syscall.Gettid() == syscall.Getpid() {
		return false
	}
	attr, detached := unsafe.Pointer(new([16]uintptr)), new(int32)
	if int32(api.Call("pthread_getattr_np", api.Call("pthread_self"), uintptr(attr))) == 0 {
		api.Call("pthread_attr_getdetachstate", uintptr(attr), uintptr(unsafe.Pointer(detached)))
		api.Call("pthread_attr_destroy", uintptr(attr))
	}
	return *detached == 0
}
