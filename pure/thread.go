package pure

import (
	"github.com/pysync/pysync/internal/core/misuse"
	"github.com/pysync/pysync/internal/core/seam"
	"github.com/pysync/pysync/internal/core/version"
)

// A Thread is what CPython's locks need of a PyThreadState: a stack of critical
// sections, and whether the thread is attached. The zero value is attached and
// has no sections. One goroutine at a time may use a Thread.
//
// Detaching suspends every section, which unlocks its mutexes. Attaching resumes
// the innermost one; each of the others resumes when it is innermost again. A
// blocking call made as an attached Thread detaches it for the time it sleeps.
type Thread struct {
	_        noCopy
	top      *CriticalSection
	detached bool
	parked   bool // a park has suspended its sections, and resumes them when it ends

	ownTraits bool // Follow was called
	traits    version.Traits
}

// CSThread is another name for Thread.
type CSThread = Thread

// Suspend detaches t, like Py_BEGIN_ALLOW_THREADS. It panics if t is detached.
func (t *Thread) Suspend() {
	t.mustBeAttached("Thread.Suspend")
	t.suspendSections()
	t.detached = true
}

// Resume attaches t again, like Py_END_ALLOW_THREADS, and so may wait for the
// mutexes of its innermost section. It panics if t is attached.
func (t *Thread) Resume() {
	switch {
	case t == nil:
		misuse.Panic("Thread.Resume", misuse.NilThread)
	case !t.detached:
		misuse.Panic("Thread.Resume", misuse.NotDetached)
	}
	t.detached = false
	t.attach()
}

// Detach calls fn between Suspend and Resume. It resumes even if fn panics.
func (t *Thread) Detach(fn func()) {
	if fn == nil {
		misuse.Panic("Thread.Detach", misuse.NilFunction)
	}
	t.Suspend()
	defer t.Resume()
	fn()
}

// detaching returns the thread that a blocking call must detach: t, or nil.
func (t *Thread) detaching(call string, detach bool) *Thread {
	if t == nil || !detach || t.detached {
		return nil
	}
	t.mustHoldSections(call)
	return t
}

func (t *Thread) mustBeAttached(call string) {
	switch {
	case t == nil:
		misuse.Panic(call, misuse.NilThread)
	case t.detached:
		misuse.Panic(call, misuse.Detached)
	}
	t.mustHoldSections(call)
}

// mustHoldSections catches, before anything changes, a mutex that was unlocked
// behind its section's back. Later it could only be reported from inside a queue.
func (t *Thread) mustHoldSections(call string) {
	for c := t.top; c != nil && !c.suspended; c = c.outer {
		if c.first.Bits()&locked == 0 || c.second != nil && c.second.Bits()&locked == 0 {
			misuse.Panic(call, misuse.SectionRobbed)
		}
	}
}

// suspendSections mirrors _PyThreadState_Detach and its _PyCriticalSection_SuspendAll.
func (t *Thread) suspendSections() {
	for c := t.top; c != nil && !c.suspended; c = c.outer {
		if !c.acquiring {
			c.first.Unlock()
			if c.second != nil {
				c.second.Unlock()
			}
		}
		c.suspended = true
	}
	seam.Detach()
}

// attach mirrors _PyThreadState_Attach.
func (t *Thread) attach() {
	seam.Attach()
	t.resumeSection()
}

// resumesSection reports whether attaching t, which may be nil, has to lock mutexes.
func (t *Thread) resumesSection() bool { return t != nil && t.top != nil && !t.top.acquiring }

// tryResume is attach for such a thread, if it need not wait. It reports whether it did.
func (t *Thread) tryResume() bool {
	c := t.top
	if !c.first.TryLock() {
		return false
	}
	if c.second != nil && !c.second.TryLock() {
		c.first.Unlock()
		return false
	}
	c.suspended = false
	return true
}

// resumeSection mirrors _PyCriticalSection_Resume. t's sections are all suspended.
func (t *Thread) resumeSection() {
	c := t.top
	if c == nil {
		return
	}
	if !c.acquiring { // else this is the end of a sleep inside acquire
		c.acquire(t, false)
	}
	c.suspended = false
}
