// Package opaque does what the search cannot follow.
package opaque

import (
	"os"
	"sync/atomic"
	"syscall"
	"unsafe"
)

// A Futex sleeps in Linux's kernel.
type Futex struct{ word atomic.Uint32 }

func (f *Futex) call(op, value uintptr) {
	_, _, _ = syscall.Syscall6(syscall.SYS_FUTEX, uintptr(unsafe.Pointer(f)), op, value, 0, 0, 0)
}

func (f *Futex) Lock() {
	for f.word.Swap(1) != 0 {
		f.call(0, 1)
	}
}

func (f *Futex) Unlock() {
	f.word.Store(0)
	f.call(1, 1)
}

// Assembly calls a function in assembly.
func Assembly() { nothing() }

func nothing()

// Die ends the process.
func Die() {
	println("dying on purpose")
	os.Exit(3)
}
