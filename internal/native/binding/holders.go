package binding

import (
	"unsafe"

	"github.com/pysync/pysync/internal/core/hang"
)

// took follows every step that can take a lock, in Go or in C, and returns won.
func took[T any](won bool, kind hang.Kind, lock *T) bool {
	if hang.Holders && won {
		hang.Acquired(kind, unsafe.Pointer(lock))
	}
	return won
}

// releasing comes before every step that releases a lock.
func releasing[T any](kind hang.Kind, lock *T) {
	if hang.Holders {
		hang.Released(kind, unsafe.Pointer(lock))
	}
}

func rwKind(write bool) hang.Kind {
	if write {
		return hang.Write
	}
	return hang.Read
}

// suspending comes before a step in which C may let go of t's sections. t may be nil.
func (t *Thread) suspending() {
	if hang.Holders && t != nil {
		for c := t.top; c != nil; c = c.outer {
			c.releasing()
		}
	}
}

// tookSections follows a step in which C may have begun or resumed t's sections. t is
// attached, or nil.
func (e *Engine) tookSections(t *Thread) {
	if !hang.Holders || t == nil || !e.sectionsLock() {
		return
	}
	var inner *Section
	held := true
	for c := t.top; c != nil; c = c.outer {
		if c.C[1] == 0 { // it was skipped, and is not on C's stack
			continue
		}
		held = held && (inner == nil || inner.linksTo(c) && !inner.outerSuspended())
		first, second := c.mutexes()
		if held && !c.recorded {
			took(true, hang.Mutex, first)
			took(second != nil, hang.Mutex, second)
		}
		c.recorded, inner = held, c
	}
}

// releasing comes before C ends or suspends c.
func (c *Section) releasing() {
	if hang.Holders && c.recorded {
		first, second := c.mutexes()
		releasing(hang.Mutex, first)
		releasing(hang.Mutex, second)
		c.recorded = false
	}
}
