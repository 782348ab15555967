package binding

import (
	"unsafe"

	"github.com/pysync/pysync/internal/core/byteop"
	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/core/line"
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

// mutexes returns c's mutexes in locking order. second is nil if there is one.
func (c *Section) mutexes() (first, second *uint8) {
	a, b := c.A, c.B
	if b == nil {
		b = a
	}
	if c.OnObjects {
		a, b = unsafe.Add(a, ObjectMutexOffset), unsafe.Add(b, ObjectMutexOffset)
	}
	switch {
	case a == b:
		return (*uint8)(a), nil
	case uintptr(b) < uintptr(a):
		a, b = b, a
	}
	return (*uint8)(a), (*uint8)(b)
}

// relock lets c be ended even if the panic under way is about its mutexes.
func (c *Section) relock(try func(*uint8) bool) {
	first, second := c.mutexes()
	try(first)
	if second != nil {
		try(second)
	}
}

func (c *Section) outerSuspended() bool { return c.C[0]&tagSuspended != 0 }

// mustHoldSections catches a mutex that was unlocked behind its section's back,
// for which C would abort when it next lets go of it. t is attached.
func (e *Engine) mustHoldSections(call string, t *Thread) {
	if e.HasGIL || e.Opaque {
		return
	}
	for c := t.top; c != nil; c = c.outer {
		first, second := c.mutexes()
		if !e.MutexIsLocked(first) || second != nil && !e.MutexIsLocked(second) {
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

// Begin begins c on a, and on b unless that is nil.
func (e *Engine) Begin(call string, t *Thread, c *Section, a, b unsafe.Pointer, onObjects bool) {
	e.begin(call, t, c, a, b, onObjects, true)
}

func (e *Engine) begin(call string, t *Thread, c *Section, a, b unsafe.Pointer, onObjects, mayLineUp bool) {
	e.MustHave(CapSections)
	e.mustBeAttached(call, t)
	if c.thread != nil {
		misuse.Panic(call, misuse.AlreadyBegun)
	}
	// 3.14 skips a section on the mutex of the one outside it, and then leaves
	// the link unwritten.
	clear(c.C[:])
	c.thread, c.A, c.B, c.OnObjects = t, a, b, onObjects
	if hang.Holders && !e.HasGIL && !e.Opaque && c.bits()&locked != 0 {
		t.suspending()
	}
	switch {
	case e.Interpreter != nil:
		e.scopes.sections.Add(1)
		e.locking(c, func() { e.calls.SectionBegin(t, c) })
	case (!mayLineUp || c.readyForC(t)) && gate.Enter():
		e.locking(c, func() { e.calls.SectionBegin(t, c) })
		gate.Leave()
	default:
		e.beginInGo(t, c)
	}
	c.outer, t.top = t.top, c
	e.tookSections(t)
}

// readyForC reports whether c is to be begun by C, and not by way of the line. A
// thread that holds sections only retries: its rivals may need what C lets go of.
func (c *Section) readyForC(t *Thread) bool {
	free := func(bool) bool { return c.bits() == 0 }
	if !free(false) && t.top != nil {
		line.Retry(free)
	}
	return t.top != nil || free(false)
}

// bits returns the bits that are set in either of c's mutexes.
func (c *Section) bits() uint8 {
	first, second := c.mutexes()
	if second == nil {
		return byteop.Load(first)
	}
	return byteop.Load(first) | byteop.Load(second)
}

// End ends c.
func (e *Engine) End(t *Thread, c *Section) {
	e.mustBeAttached("CriticalSection.End", t)
	if c != t.top || c == t.floor {
		misuse.Panic("CriticalSection.End", misuse.NotInnermost)
	}
	e.end(t, c)
}

func (e *Engine) end(t *Thread, c *Section) {
	t.top = c.outer
	first, second := c.mutexes()
	c.releasing()
	watched := e.Interpreter == nil && c.bits()&parked != 0
	switch {
	case e.Interpreter != nil:
		e.endInC(t, c)
		e.scopes.sections.Add(-1)
	case !c.outerSuspended():
		e.calls.SectionEnd(t, c)
	case gate.Enter():
		e.endInC(t, c)
		gate.Leave()
	default:
		e.endInGo(t, c)
	}
	for _, m := range [...]*uint8{first, second} {
		if gate.Nudge(unsafe.Pointer(m)); watched {
			e.released(unsafe.Pointer(m))
		}
	}
	c.thread, c.outer, c.A, c.B = nil, nil, nil, nil
	e.tookSections(t)
}

// endInC ends c, which resumes the section around it if that is suspended.
func (e *Engine) endInC(t *Thread, c *Section) {
	var resumed *Section
	if c.outerSuspended() {
		resumed = c.outer
	}
	e.locking(resumed, func() { e.calls.SectionEnd(t, c) })
}

// locking makes a call in which C locks the mutexes of c, which may be nil. If one is
// busy, the call is marked as a wait for it.
func (e *Engine) locking(c *Section, call func()) {
	if c != nil && !e.HasGIL && !e.Opaque {
		first, second := c.mutexes()
		for _, m := range [...]*uint8{first, second} {
			if m != nil && byteop.Load(m)&locked != 0 {
				hang.Wait(hang.Mutex, unsafe.Pointer(m), call)
				return
			}
		}
	}
	call()
}
