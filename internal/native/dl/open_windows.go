//go:build amd64 || arm64

package dl

import (
	"fmt"

	"golang.org/x/sys/windows"
)

// Open loads a library. Windows has no global namespace to add it to.
func Open(path string, _ bool) (Handle, error) {
	h, err := windows.LoadLibraryEx(path, 0, windows.LOAD_WITH_ALTERED_SEARCH_PATH)
	return Handle(h), err
}

// Close undoes one Open.
func (h Handle) Close() { _ = windows.FreeLibrary(windows.Handle(h)) }

// Symbol returns the address of name, or 0.
func (h Handle) Symbol(name string) uintptr {
	addr, _ := windows.GetProcAddress(windows.Handle(h), name)
	return addr
}

// Python returns the libpython that is already in the process, if there is one.
func Python() (Handle, bool) {
	for minor := range 50 {
		for _, kind := range [...]string{"", "t"} {
			var h windows.Handle
			name := windows.StringToUTF16Ptr(fmt.Sprintf("python3%d%s.dll", minor, kind))
			if windows.GetModuleHandleEx(0, name, &h) == nil {
				return Handle(h), true
			}
		}
	}
	return 0, false
}

// FileOf returns the file of h, or "".
func (h Handle) FileOf(string) string {
	name := make([]uint16, windows.MAX_LONG_PATH)
	n, _ := windows.GetModuleFileName(windows.Handle(h), &name[0], uint32(len(name)))
	return windows.UTF16ToString(name[:n])
}
