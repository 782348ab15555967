package signals

import (
	"sync/atomic"
	"time"
)

// One system call costs more than the rest of an Attach. So what can change a thread's signal stack or
// mask through the C library is counted, and the kernel is asked only when the count has moved.
var (
	changes  atomic.Uint64
	counting bool // every such function is redirected
	// unrouted are the signals whose handlers in C the kernel calls directly. One that leaves by longjmp
	// keeps its mask, and nothing counts that. A bit is cleared only after the count has moved.
	unrouted uint64
)

// A Thread is an OS thread's signal stack and mask, as they were before it ran Python.
// Only that thread can read or repair them. It may use a Thread for one call after another.
type Thread struct {
	stack   stack
	mask    set
	savedAt uint64        // the value of changes, which is not 0 once Protect has run
	checked time.Duration // since epoch
}

// epoch is far enough back for a Thread that was never checked to be due.
var epoch = time.Now().Add(-time.Second)

func (t *Thread) isCurrent() bool {
	return counting && atomic.LoadUint64(&unrouted) == 0 && t.savedAt == changes.Load()
}

// Save notes the state of the calling OS thread, unless nothing can have changed since it last did.
func (t *Thread) Save() {
	if !t.isCurrent() {
		*t = Thread{savedAt: changes.Load(), checked: time.Since(epoch)}
		t.stack, t.mask = swapStack(nil), swapMask(nil)
	}
}

// MakeDue has the next Restore or RepairIfDue ask the kernel, and so see even a raw system call.
func (t *Thread) MakeDue() {
	if t.isCurrent() {
		t.stack, t.mask = swapStack(nil), swapMask(nil) // Go code may have made one
	}
	t.savedAt, t.checked = 0, 0
}

// Repair is for a thread that will run more Python, which may go on blocking the signals
// that Go can spare.
func (t *Thread) Repair() {
	t.restore(essential)
	t.checked = time.Since(epoch)
}

// RepairIfDue is Repair, at most once in 10 ms. Otherwise it makes no system call.
func (t *Thread) RepairIfDue() {
	if time.Since(epoch)-t.checked > 10*time.Millisecond {
		t.Repair()
	}
}

// Restore is for a thread that is Go's again.
func (t *Thread) Restore() {
	if !t.isCurrent() {
		t.restore(^set(0))
	}
}

func (t *Thread) restore(signals set) {
	if swapStack(nil) != t.stack {
		swapStack(&t.stack)
	}
	now := swapMask(nil)
	mask := now&^signals | t.mask&signals
	if mask != now {
		swapMask(&mask)
	}
	Check()
}
