package signals

import "sync/atomic"

// One system call costs more than the rest of an Attach. So the C library's functions that change a
// thread's signal stack or mask are counted, and the kernel is asked only when the count has moved.
var (
	changes  atomic.Uint64
	counting bool // every such function is counted
)

// A Kept is a Thread that its OS thread uses for one call into Python after another.
type Kept struct {
	Thread
	savedAt uint64 // the value of changes
}

func (k *Kept) isCurrent() bool { return counting && k.savedAt == changes.Load() }

// Save is SaveThread, unless nothing can have changed since the last.
func (k *Kept) Save() {
	if !k.isCurrent() {
		k.savedAt = changes.Load()
		k.Thread = SaveThread()
	}
}

// Restore is Thread.Restore, unless nothing can have changed since Save.
func (k *Kept) Restore() {
	if !k.isCurrent() {
		k.Thread.Restore()
	}
}

// MakeDue has the next Restore or RepairIfDue ask the kernel, and so see even a raw system call.
func (k *Kept) MakeDue() {
	if k.isCurrent() {
		k.Thread = SaveThread() // Go code may have made one
	}
	k.savedAt = 0
	k.Thread.MakeDue()
}
