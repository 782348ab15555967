//go:build !linux

package loaded

// Here Python is left to find out about a thread's stack by itself.
func (o *object) fitStack(uintptr) {}
