//go:build !linux

package rounds

// migrate would move the calling thread to another processor, if there were a way.
func migrate() {}
