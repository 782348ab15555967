package rounds

import (
	"runtime"
	"unsafe"

	"golang.org/x/sys/unix"
)

// migrate moves the calling thread to another processor, and then leaves it free to move
// again. Linux is slow to part two threads that share one while the others are busy.
func migrate() {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	var usual unix.CPUSet
	var here uint32
	_, _, errno := unix.RawSyscall(unix.SYS_GETCPU, uintptr(unsafe.Pointer(&here)), 0, 0)
	if errno != 0 || unix.SchedGetaffinity(0, &usual) != nil {
		return
	}
	others := usual
	others.Clear(int(here))
	if unix.SchedSetaffinity(0, &others) == nil {
		_ = unix.SchedSetaffinity(0, &usual) // it was allowed a moment ago
	}
}
