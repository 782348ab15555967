package signals

import "sync/atomic"

// One system call costs more than the rest of an Attach. So what can change a thread's signal stack or
// mask through the C library is counted, and the kernel is asked only when the count has moved.
var (
	changes  atomic.Uint64
	counting bool // every such function is redirected
	// unrouted are the signals whose handlers in C the kernel calls directly. One that leaves by longjmp
	// keeps its mask, and nothing counts that. A bit is cleared only after the count has moved.
	unrouted uint64
)

// A Kept is a Thread that its OS thread uses for one call into Python after another.
type Kept struct {
	Thread
	savedAt uint64 // the value of changes, which is not 0 once Protect has run
}

func (k *Kept) isCurrent() bool {
	return counting && atomic.LoadUint64(&unrouted) == 0 && k.savedAt == changes.Load()
}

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
	k.savedAt, k.checked = 0, 0
}
