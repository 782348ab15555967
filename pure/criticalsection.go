package pure

import (
	"unsafe"

	"github.com/pysync/pysync/internal/core/misuse"
	"github.com/pysync/pysync/internal/core/seam"
	"github.com/pysync/pysync/internal/core/version"
)

// A CriticalSection is CPython's PyCriticalSection and PyCriticalSection2 (PEP
// 703): a hold on one or two mutexes that is let go whenever its [Thread] has to
// wait. Sections therefore nest in any order, even on the same mutex, without
// deadlock. The price is that an outer section's data may change across any
// blocking call, an inner Begin included. From 3.14 (see [Follow]), a Begin on
// what the innermost section holds already is no such call: it does nothing.
//
// The zero value is ready, and may be used again after End.
type CriticalSection struct {
	_             noCopy
	thread        *Thread // nil unless begun
	outer         *CriticalSection
	first, second *Mutex // in address order; second is nil for one mutex

	// suspended: it holds nothing. Everything outside a suspended section is
	// suspended too. acquiring: it is waiting for its mutexes, and a detach must
	// leave them alone, even the first of two that it already has.
	suspended, acquiring bool

	// A skipped section holds nothing and is not on its thread's stack. These
	// only keep End in order: skips counts those open directly inside this one,
	// and rank is a skipped section's place among them, from 1.
	skips, rank uint32
}

// Begin locks m and makes c the innermost section of t. It mirrors
// _PyCriticalSection_BeginMutex.
func (c *CriticalSection) Begin(t *Thread, m *Mutex) { c.begin("CriticalSection.Begin", t, m, m) }

// Begin2 is Begin for two mutexes, which may be the same. It locks the one at
// the lower address first. It mirrors _PyCriticalSection2_BeginMutex.
func (c *CriticalSection) Begin2(t *Thread, a, b *Mutex) { c.begin("CriticalSection.Begin2", t, a, b) }

func (c *CriticalSection) begin(call string, t *Thread, a, b *Mutex) {
	t.mustBeAttached(call)
	switch {
	case a == nil || b == nil:
		misuse.Panic(call, misuse.NilMutex)
	case c.thread != nil:
		misuse.Panic(call, misuse.AlreadyBegun)
	case a == b:
		b = nil
	case uintptr(unsafe.Pointer(b)) < uintptr(unsafe.Pointer(a)):
		a, b = b, a
	}
	c.thread, c.outer, c.first, c.second = t, t.top, a, b
	t.top = c
	gotFirst := a.lockFast()
	switch {
	case gotFirst && (b == nil || b.lockFast()):
	case !gotFirst && c.skippable(t):
		t.top = c.outer
		c.outer.skips++
		c.rank = c.outer.skips
	case seam.WorldStopped() && t.follows(version.SkipStopped):
		// As in C, the first of two mutexes stays locked if it has been taken.
		t.top, c.first = c.outer, nil
	default:
		c.acquire(t, gotFirst)
	}
}

// skippable reports whether t's version leaves c's mutexes to the section outside.
func (c *CriticalSection) skippable(t *Thread) bool {
	outer := c.outer
	switch {
	case outer == nil:
		return false
	case c.second != nil:
		return c.first == outer.first && c.second == outer.second && t.follows(version.SkipPair)
	default:
		return c.first == outer.first && t.follows(version.SkipFirst) ||
			c.first == outer.second && t.follows(version.SkipSecond)
	}
}

// acquire waits for the mutexes of c, t's innermost section.
func (c *CriticalSection) acquire(t *Thread, hasFirst bool) {
	c.acquiring = true
	if !hasFirst {
		c.first.lockDetaching(t)
	}
	if c.second != nil {
		c.second.lockDetaching(t)
	}
	c.acquiring = false
}

// End unlocks c's mutexes, then resumes the section outside it if that is
// suspended, which may wait. It panics unless c is t's innermost section. It
// mirrors _PyCriticalSection_End and _PyCriticalSection2_End.
func (c *CriticalSection) End(t *Thread) {
	t.mustBeAttached("CriticalSection.End")
	if c == nil || t.top != c || c.skips != 0 {
		c.endSkipped(t)
		return
	}
	if c.second != nil {
		c.second.Unlock()
	}
	c.first.Unlock()
	t.top = c.outer
	c.thread, c.outer, c.first, c.second = nil, nil, nil, nil
	if t.top != nil && t.top.suspended {
		t.resumeSection()
	}
}

// endSkipped is End for a section that is not on top of t's stack, or has skipped
// ones inside it. Only the latest skipped section may end there.
func (c *CriticalSection) endSkipped(t *Thread) {
	if c != nil && c.thread == t && c.first == nil { // it began in a stopped world
		c.thread, c.outer, c.second = nil, nil, nil
		return
	}
	if c == nil || c.rank == 0 || c.outer != t.top || c.rank != c.outer.skips {
		misuse.Panic("CriticalSection.End", misuse.NotInnermost)
	}
	c.outer.skips--
	c.thread, c.outer, c.first, c.second, c.rank = nil, nil, nil, nil, 0
}
