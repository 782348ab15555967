package pysync

import (
	"unsafe"

	"github.com/pysync/pysync/internal/core/misuse"
	"github.com/pysync/pysync/internal/native/binding"
)

// A CriticalSection is a PyCriticalSection or PyCriticalSection2: a hold on one
// or two mutexes that is let go whenever its [Thread] has to wait. The zero value
// is ready, and may be used again after End. See
// [github.com/pysync/pysync/pure.CriticalSection].
//
// In a Python that has a GIL, a section locks nothing, as in C. Everywhere else
// it locks.
type CriticalSection struct{ state binding.Section }

// Begin locks m and makes c the innermost section of t.
func (c *CriticalSection) Begin(t *Thread, m *Mutex) {
	c.begin("CriticalSection.Begin", defaultLibrary, t, false, unsafe.Pointer(m))
}

// Begin2 is Begin for two mutexes, which may be the same. It locks the one at the
// lower address first.
func (c *CriticalSection) Begin2(t *Thread, a, b *Mutex) {
	c.begin("CriticalSection.Begin2", defaultLibrary, t, false, unsafe.Pointer(a), unsafe.Pointer(b))
}

// BeginAt is Begin for a handle of t's library. It needs CapSections.
func (c *CriticalSection) BeginAt(t *Thread, m MutexHandle) {
	c.begin("CriticalSection.BeginAt", m.lib, t, false, unsafe.Pointer(m.bits))
}

// Begin2At is Begin2 for handles of t's library. It needs CapSections.
func (c *CriticalSection) Begin2At(t *Thread, a, b MutexHandle) {
	if a.lib != nil && b.lib != nil && a.c != b.c {
		misuse.Panic("CriticalSection.Begin2At", "the mutexes belong to different libraries")
	}
	c.begin("CriticalSection.Begin2At", a.lib, t, false, unsafe.Pointer(a.bits), unsafe.Pointer(b.bits))
}

// BeginObject is Py_BEGIN_CRITICAL_SECTION on the PyObject at object. t must come
// from the Attach of a Python, and the object must live until End.
func (c *CriticalSection) BeginObject(t *Thread, object unsafe.Pointer) {
	c.begin("CriticalSection.BeginObject", t.library(), t, true, object)
}

// Begin2Objects is Py_BEGIN_CRITICAL_SECTION2. See BeginObject.
func (c *CriticalSection) Begin2Objects(t *Thread, a, b unsafe.Pointer) {
	c.begin("CriticalSection.Begin2Objects", t.library(), t, true, a, b)
}

func (c *CriticalSection) begin(call string, lib *Library, t *Thread, onObjects bool, on ...unsafe.Pointer) {
	var both [2]unsafe.Pointer
	for i, addr := range on {
		if addr == nil && onObjects {
			misuse.Panic(call, "nil object")
		}
		if addr == nil {
			misuse.Panic(call, misuse.NilMutex)
		}
		both[i] = addr
	}
	if onObjects && !lib.IsPython() {
		misuse.Panic(call, "the Thread did not come from the Attach of a Python")
	}
	if lib.c() == nil {
		t.inner().BeginOnTwin(call, &c.state, both[0], both[1])
	} else {
		lib.c().Begin(call, t.inner(), &c.state, both[0], both[1], onObjects)
	}
}

// End unlocks c's mutexes, then resumes the section outside it if that is
// suspended, which may wait. It panics unless c is t's innermost section.
func (c *CriticalSection) End(t *Thread) {
	if t.c() == nil {
		t.inner().EndOnTwin(&c.state)
	} else {
		t.c().End(t.inner(), &c.state)
	}
}
