//go:build (linux || darwin) && (amd64 || arm64) && !android

package dl

import (
	"unsafe"

	"github.com/ebitengine/purego"
)

// Open loads a library. If global is set, libraries loaded later see its
// symbols; opening a library again can turn that on, but not off.
func Open(path string, global bool) (Handle, error) {
	mode := purego.RTLD_NOW | purego.RTLD_LOCAL
	if global {
		mode = purego.RTLD_NOW | purego.RTLD_GLOBAL
	}
	h, err := purego.Dlopen(path, mode)
	return Handle(h), err
}

// Close undoes one Open.
func (h Handle) Close() { _ = purego.Dlclose(uintptr(h)) }

// Symbol returns the address of name, or 0.
func (h Handle) Symbol(name string) uintptr {
	addr, _ := purego.Dlsym(uintptr(h), name)
	return addr
}

// Python returns the libpython that is already in the process, if there is one.
func Python() (Handle, bool) {
	if h := Handle(purego.RTLD_DEFAULT); h.Symbol("Py_GetVersion") != 0 {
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
