//go:build !linux

package rounds

// hop would move the calling thread to another processor, if there were a way.
func hop() {}
