// Package stacks gives the threads that run Python as much stack as the python program has.
//
// Python runs on the stack of an OS thread that Go has made, with the C library's default size.
// That is 128 KB with musl, and 2 MB with glibc under ulimit -s unlimited, while python runs on the
// process's first thread, which can grow up to that limit.
package stacks

// A Stack grows down from Top. The zero value means that the C library cannot tell.
type Stack struct {
	Top, Size uintptr
	// Detached says that nobody can wait for the end of its thread, as with those that Go starts.
	Detached bool
}
