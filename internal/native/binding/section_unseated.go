package binding

import (
	"unsafe"

	"github.com/pysync/pysync/internal/native/gate"
)

// Beginning or resuming a section can block in C. A Thread of the compiled
// engine that has no seat for that, or that is to wait in line, takes the mutexes
// in Go instead, and then writes what C would have written into its thread state.

// attach attaches t, whose sections are all suspended.
func (e *Engine) attach(t *Thread) {
	switch {
	case e.Interpreter != nil || t.top == nil:
		e.locking(t.top, func() { e.calls.Attach(t) })
	case gate.Enter():
		e.locking(t.top, func() { e.calls.Attach(t) })
		gate.Leave()
	default:
		e.lockSection(t.top)
		t.markResumed()
	}
	e.tookSections(t)
}

// tryAttach is attach if that needs no wait.
func (e *Engine) tryAttach(t *Thread) bool {
	ok := e.tryLockSection(t.top)
	if ok {
		t.markResumed()
	}
	return ok
}

func (t *Thread) markResumed() {
	t.C.Sections &^= tagSuspended
	t.C.Detached = 0
}

func (e *Engine) beginInGo(t *Thread, c *Section) {
	if t.top == nil || !e.tryLockSection(c) {
		e.calls.Detach(t)
		e.lockSection(c)
		t.C.Detached = 0
	}
	first, second := c.mutexes()
	c.C[0], c.C[1], c.C[2] = t.C.Sections, uintptr(unsafe.Pointer(first)), uintptr(unsafe.Pointer(second))
	t.C.Sections = uintptr(unsafe.Pointer(&c.C))
	if second != nil {
		t.C.Sections |= tagTwo
	}
}

// endInGo ends c, whose outer section is suspended.
func (e *Engine) endInGo(t *Thread, c *Section) {
	first, second := c.mutexes()
	if second != nil {
		e.MutexTryUnlock(second)
	}
	e.MutexTryUnlock(first)
	t.C.Sections = c.C[0]
	e.attach(t)
}

func (e *Engine) lockSection(c *Section) {
	first, second := c.mutexes()
	e.MutexLock(nil, first)
	if second != nil {
		e.MutexLock(nil, second)
	}
}

func (e *Engine) tryLockSection(c *Section) bool {
	first, second := c.mutexes()
	if !e.tryMutex(first) {
		return false
	}
	if second != nil && !e.tryMutex(second) {
		e.MutexTryUnlock(first)
		return false
	}
	return true
}
