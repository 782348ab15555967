// Package dl loads shared libraries and calls into them, without cgo.
//
// It works on Linux, macOS and Windows, for amd64 and arm64, where a 64-bit
// timeout fits a register and package byteop is atomic against C. Elsewhere it
// compiles, and every way to get a Handle fails.
package dl

import "unsafe"

// A Handle is an open library, or the whole process.
type Handle uintptr

// Pointer turns an address in C's memory into a pointer.
func Pointer(addr uintptr) unsafe.Pointer { return *(*unsafe.Pointer)(unsafe.Pointer(&addr)) }

// String copies the C string at addr, which may be 0.
func String(addr uintptr) string {
	start, n := Pointer(addr), 0
	for start != nil && *(*byte)(unsafe.Add(start, n)) != 0 {
		n++
	}
	return string(unsafe.Slice((*byte)(start), n))
}
