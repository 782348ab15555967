package pysync

import (
	"runtime"

	"github.com/pysync/pysync/internal/core/misuse"
)

// Pin calls fn with the goroutine locked to its OS thread. On a loaded library that
// thread keeps one thread state, which every [Library.Attach] and [Library.Run] inside
// fn reuses. To Python they are then one thread: threading.local, context variables
// and decimal's precision last from one to the next. Outside Pin, each Attach starts clean.
//
// Pin does not attach, so fn may wait in Go. It may nest, also inside Attach. While
// a goroutine is inside Pin, [Library.Finalize] fails with [ErrBusy].
//
// An iterator that [iter.Pull] drives must not yield inside Pin or Attach. Go ends the
// process if it does, for the iterator and its caller must share their OS thread.
//
// The error is as for Attach, and means that fn was not called.
func (l *Library) Pin(fn func()) error {
	if fn == nil {
		misuse.Panic("Library.Pin", misuse.NilFunction)
	}
	if l.inside.Opened.Closed() {
		return ErrClosed
	}
	if l.c() != nil {
		return l.c().Pin(fn)
	}
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	fn()
	return nil
}
