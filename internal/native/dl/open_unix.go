//go:build (linux || darwin) && (amd64 || arm64) && !android

package dl

import (
	"runtime"
	"unsafe"

	"github.com/ebitengine/purego"
)

// onOneThread runs a call of the loader. After a failure, purego asks for the cause
// in a second call. The loader keeps that for each thread, so the goroutine must
// not move in between, or it would read nothing, or another goroutine's text.
func onOneThread(call func()) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	call()
}

// Open loads a library. If global is set, libraries loaded later see its
// symbols; opening a library again can turn that on, but not off.
func Open(path string, global bool) (_ Handle, err error) {
	mode := purego.RTLD_NOW | purego.RTLD_LOCAL
	if global {
		mode = purego.RTLD_NOW | purego.RTLD_GLOBAL
	}
	var h uintptr
	onOneThread(func() { h, err = purego.Dlopen(path, mode) })
	return Handle(h), err
}

// Close undoes one Open.
func (h Handle) Close() { onOneThread(func() { _ = purego.Dlclose(uintptr(h)) }) }

// Symbol returns the address of name, or 0.
func (h Handle) Symbol(name string) (addr uintptr) {
	onOneThread(func() { addr, _ = purego.Dlsym(uintptr(h), name) })
	return addr
}

// Python returns the libpython that is already in the process, if there is one.
func Python() (Handle, bool) {
	h := Handle(purego.RTLD_DEFAULT)
	if h.Symbol("Py_GetVersion") != 0 {
		return h, true
	}
	for _, path := range mappedPythons() { // its loader kept its symbols private
		if h, err := Open(path, false); err == nil {
			return h, true
		}
	}
	return 0, false
}

// FileOf returns the file in which h finds name, or "".
func (h Handle) FileOf(name string) string {
	var info [4]uintptr // Dl_info, which starts with the file's name
	dladdr := Handle(purego.RTLD_DEFAULT).Symbol("dladdr")
	if dladdr == 0 || int32(Call(dladdr, h.Symbol(name), uintptr(unsafe.Pointer(&info)))) == 0 {
		return ""
	}
	return String(info[0])
}
