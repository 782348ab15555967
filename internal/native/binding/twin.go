package binding

import (
	"unsafe"

	"github.com/pysync/pysync/internal/core/misuse"
	"github.com/pysync/pysync/pure"
)

// A Thread and a Section may be used on the twin too. Package pure then has their whole state,
// and these methods keep up what Thread.scope needs.

// Twin returns t as package pure's thread, for the named call. t may be nil.
func (t *Thread) Twin(call string) *pure.Thread {
	if t == nil {
		return nil
	}
	if t.engine != nil {
		misuse.Panic(call, foreignThread)
	}
	return &t.twin
}

// BeginOnTwin begins c on the mutex a, and on b unless that is nil.
func (t *Thread) BeginOnTwin(call string, c *Section, a, b unsafe.Pointer) {
	if t == nil {
		misuse.Panic(call, misuse.NilThread) // pure would name its own method
	}
	if b == nil {
		c.twin.Begin(t.Twin(call), (*pure.Mutex)(a))
	} else {
		c.twin.Begin2(t.Twin(call), (*pure.Mutex)(a), (*pure.Mutex)(b))
	}
	c.beginOn(a, b, false)
	c.outer, t.top = t.top, c
}

// EndOnTwin ends c.
func (t *Thread) EndOnTwin(c *Section) {
	c.twin.End(t.Twin("CriticalSection.End"))
	t.top, *c = c.outer, Section{}
}

// SuspendOnTwin detaches t.
func (t *Thread) SuspendOnTwin() {
	t.Twin("Thread.Suspend").Suspend()
	t.detached = true
}

// ResumeOnTwin attaches t.
func (t *Thread) ResumeOnTwin() {
	t.Twin("Thread.Resume").Resume()
	t.detached = false
}

// RunOnTwin is Attach for the new thread state t.
func (t *Thread) RunOnTwin(fn func(*Thread)) {
	t.scope(fn, (*Thread).ResumeOnTwin, func(t *Thread, c *Section) {
		c.relock(func(m *uint8) bool { return (*pure.Mutex)(unsafe.Pointer(m)).TryLock() })
		t.EndOnTwin(c)
	})
}
