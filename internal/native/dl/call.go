//go:build (linux || darwin || windows) && (amd64 || arm64) && !android

package dl

import "github.com/ebitengine/purego"

// Call calls a C function of integers and pointers. Of a result that is
// narrower than a word, only the low bits mean anything.
//
//go:uintptrescapes
func Call(fn uintptr, args ...uintptr) uintptr {
	result, _, _ := purego.SyscallN(fn, args...)
	return result
}

// Bind makes the function variable at ptr call fn. It can return structs.
func Bind(ptr any, fn uintptr) { purego.RegisterFunc(ptr, fn) }

// Callback returns a C function that calls fn. A process gets only 2,000.
func Callback(fn any) uintptr { return purego.NewCallback(fn) }
