package binding

import (
	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/native/gate"
)

// took follows every step that can take a lock, in Go or in C, and returns won.
func took(won bool, w gate.Word) bool {
	if hang.Holders && won {
		hang.Acquired(w.Kind, w.Addr)
	}
	return won
}

// releasing comes before every step that releases a lock.
func releasing(w gate.Word) {
	if hang.Holders {
		hang.Released(w.Kind, w.Addr)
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
		for _, m := range c.mutexes() {
			took(held && !c.recorded, wordOf(hang.Mutex, m))
		}
		c.recorded, inner = held, c
	}
}

// releasing comes before C ends or suspends c.
func (c *Section) releasing() {
	if c.recorded {
		for _, m := range c.mutexes() {
			releasing(wordOf(hang.Mutex, m))
		}
		c.recorded = false
	}
}
