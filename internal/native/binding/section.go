package binding

import (
	"cmp"
	"slices"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/byteop"
	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/core/misuse"
	"github.com/pysync/pysync/internal/native/gate"
	"github.com/pysync/pysync/pure"
)

// A Section is a critical section, on whichever engine begins it.
type Section struct {
	// C is a PyCriticalSection2, with room for one that has grown. Its first
	// word is the tagged link to the section outside.
	C [8]uintptr
	// A and B are what it was begun on; B is nil for one. They are objects if
	// OnObjects is set, and otherwise mutexes.
	A, B      unsafe.Pointer
	OnObjects bool

	ordered [2]*uint8 // its mutexes in locking order, which may be one mutex twice

	twin     pure.CriticalSection // the whole state, on the twin
	thread   *Thread              // nil unless begun
	outer    *Section
	recorded bool // as the holder of its mutexes
}

// The tags on a link to a section.
const (
	tagSuspended = 1
	tagTwo       = 2
)

// ObjectMutexOffset is where ob_mutex lies in a free-threaded PyObject of 3.13
// to 3.15: after ob_tid and two bytes of flags.
const ObjectMutexOffset = unsafe.Sizeof(uintptr(0)) + 2

// beginOn says what c is begun on.
func (c *Section) beginOn(a, b unsafe.Pointer, onObjects bool) {
	c.A, c.B, c.OnObjects = a, b, onObjects
	b = cmp.Or(b, a)
	if onObjects {
		a, b = unsafe.Add(a, ObjectMutexOffset), unsafe.Add(b, ObjectMutexOffset)
	}
	if uintptr(b) < uintptr(a) {
		a, b = b, a
	}
	c.ordered = [2]*uint8{(*uint8)(a), (*uint8)(b)}
}

// mutexes returns those of c, each once.
func (c *Section) mutexes() []*uint8 {
	if c.ordered[0] == c.ordered[1] {
		return c.ordered[:1]
	}
	return c.ordered[:]
}

// relock lets c be ended even if the panic under way is about its mutexes.
func (c *Section) relock(try func(*uint8) bool) {
	for _, m := range c.mutexes() {
		try(m)
	}
}

func (c *Section) outerSuspended() bool { return c.C[0]&tagSuspended != 0 }

// mustHoldSections catches a mutex that was unlocked behind its section's back,
// for which C would abort when it next lets go of it. t is attached.
func (e *Engine) mustHoldSections(call string, t *Thread) {
	if !e.sectionsLock() {
		return
	}
	for c := t.top; c != nil; c = c.outer {
		if !isLocked(c.ordered[0]) || !isLocked(c.ordered[1]) {
			if e.Interpreter != nil && !e.topInC(t) {
				return // it is suspended beneath one of Python's own
			}
			misuse.Panic(call, misuse.SectionRobbed)
		}
		if !c.linksTo(c.outer) || c.outerSuspended() {
			return
		}
	}
}

// topInC reports whether t.top is innermost in C too, by the link of a probe.
func (e *Engine) topInC(t *Thread) bool {
	probe := &Section{A: unsafe.Pointer(new(uint8))}
	e.calls.SectionBegin(t, probe)
	defer e.calls.SectionEnd(t, probe)
	return probe.linksTo(t.top)
}

// linksTo reports whether outer is the next section in C too. Python's own
// sections may lie between ours.
func (c *Section) linksTo(outer *Section) bool {
	return outer != nil && c.C[0]&^(tagSuspended|tagTwo) == uintptr(unsafe.Pointer(&outer.C))
}

// Begin is PyCriticalSection_Begin on a, or PyCriticalSection2_Begin if b is not nil.
func (e *Engine) Begin(call string, t *Thread, c *Section, a, b unsafe.Pointer, onObjects bool) {
	e.MustHave(CapSections)
	e.mustBeAttached(call, t)
	if c.thread != nil {
		misuse.Panic(call, misuse.AlreadyBegun)
	}
	c.thread = t
	c.beginOn(a, b, onObjects)
	if hang.Holders && e.sectionsLock() && isLocked(c.awaited()) {
		t.suspending()
	}
	if e.Interpreter != nil {
		e.scopes.sections.Add(1)
	}
	if !e.locking(c, t.top != nil, func() { e.calls.SectionBegin(t, c) }) {
		e.beginInGo(t, c)
	}
	c.outer, t.top = t.top, c
	e.tookSections(t)
}

// End is PyCriticalSection_End or PyCriticalSection2_End.
func (e *Engine) End(t *Thread, c *Section) {
	e.mustBeAttached("CriticalSection.End", t)
	if c != t.top || c == t.floor {
		misuse.Panic("CriticalSection.End", misuse.NotInnermost)
	}
	e.end(t, c)
}

func (e *Engine) end(t *Thread, c *Section) {
	t.top = c.outer
	c.releasing()
	var resumed *Section
	if c.outerSuspended() {
		resumed = c.outer
	}
	if !e.locking(resumed, true, func() { e.calls.SectionEnd(t, c) }) {
		e.endInGo(t, c)
	}
	if e.Interpreter != nil {
		e.scopes.sections.Add(-1)
	}
	for _, m := range c.mutexes() {
		gate.Nudge(unsafe.Pointer(m))
	}
	*c = Section{} // C too: 3.14 skips a section on the mutex of the one outside it, and leaves the link unwritten
	e.tookSections(t)
}

// attach attaches t, whose sections are all suspended.
func (e *Engine) attach(t *Thread) {
	if !e.locking(t.top, false, func() { e.calls.Attach(t) }) {
		e.lockInGo(t, t.top)
		t.C.Sections &^= tagSuspended
	}
	e.tookSections(t)
}

// locking makes a call in which C locks the mutexes of c, which may be nil. It reports false,
// and makes no call, if the process has no thread for that. A caller that is holding the
// mutexes of other sections takes no seat, for the reason that Engine.enter gives.
func (e *Engine) locking(c *Section, holding bool, call func()) (called bool) {
	if c == nil || !e.sectionsLock() {
		call()
		return true
	}
	inC := func() {
		call()
		called = true
	}
	// The seat is at the first mutex, which a pair holds while it waits for the second.
	w := waitOn(nil, hang.Mutex, c.ordered[0])
	hang.Wait(hang.Mutex, unsafe.Pointer(c.awaited()), func() {
		switch {
		case e.Interpreter != nil || e.Bare:
			inC()
		case !holding:
			w.Wait(inC, func(time.Duration) bool { return true })
		case gate.Threads.Take():
			inC()
			gate.Threads.Give()
		}
	})
	return called
}

// awaited returns the mutex that c would have to wait for, or else its first.
func (c *Section) awaited() *uint8 {
	return c.ordered[max(slices.IndexFunc(c.ordered[:], isLocked), 0)]
}

func isLocked(m *uint8) bool { return byteop.Load(m)&locked != 0 }

// sectionsLock reports whether sections lock mutexes whose bits we know.
func (t *Traits) sectionsLock() bool { return !t.HasGIL && !t.Opaque }
