package binding

import (
	"github.com/pysync/pysync/internal/core/misuse"
	"github.com/pysync/pysync/pure"
)

// A Thread is a thread state, on whichever engine first uses it.
type Thread struct {
	// C is csrc's pysync_thread. It holds addresses of Go memory as integers,
	// which is sound because the heap does not move, and top keeps them alive.
	C struct {
		Sections uintptr
		Detached int32
	}
	// Handle is the interpreter's PyThreadState, while an Attach scope is open.
	Handle uintptr

	twin       pure.Thread // the whole state, on the twin
	engine     *Engine     // nil unless it came from Attach on an Interpreter
	generation *generation // likewise
	top        *Section    // mirrors C's stack, for misuse checks
	floor      *Section    // the top when the innermost Attach began
	detached   bool
}

const foreignThread = "the Thread belongs to another library; a loaded library's come from its Attach"

// stale reports whether t's interpreter has stopped.
func (t *Thread) stale() bool { return t.generation != nil && t.generation.over.Load() }

// scope calls fn with t, and however fn ends, leaves t with the sections it had.
func (t *Thread) scope(fn, attach func(*Thread), end func(*Thread, *Section)) {
	floor, wasDetached, returned := t.floor, t.detached, false
	t.floor, t.detached = t.top, false
	defer func() {
		untidy := t.detached || t.top != t.floor
		if t.detached {
			attach(t)
		}
		for t.top != t.floor {
			end(t, t.top)
		}
		t.floor, t.detached = floor, wasDetached
		if untidy && returned {
			misuse.Panic("Library.Attach", "the function returned detached, or with a critical section open")
		}
	}()
	fn(t)
	returned = true
}

// mustBeOurs panics unless t can be used on e, here and now.
func (e *Engine) mustBeOurs(call string, t *Thread) {
	switch {
	case t == nil:
		misuse.Panic(call, misuse.NilThread)
	case e.Interpreter == nil && e.OSThreadIDs:
		e.MustHave(CapThreads)
	case e.Interpreter == nil && t.engine == nil: // any goroutine may use a Thread of the compiled engine
	case t.engine != e:
		misuse.Panic(call, foreignThread)
	case t.Handle == 0 || t.Handle != e.Interpreter.Own() && !t.stale():
		misuse.Panic(call, "the Thread is used outside the function that Attach gave it to")
	}
}

// isAttached reports whether neither Suspend nor the host has detached t.
func (e *Engine) isAttached(t *Thread) bool {
	return !t.detached && (e.Interpreter == nil || e.attached())
}

func (e *Engine) mustBeAttached(call string, t *Thread) {
	e.mustBeOurs(call, t)
	if !e.isAttached(t) {
		misuse.Panic(call, misuse.Detached)
	}
	e.mustHoldSections(call, t)
}

// detaching returns the thread that a blocking call will detach: t, or nil.
func (e *Engine) detaching(call string, t *Thread, detach bool) *Thread {
	if t != nil {
		e.mustBeOurs(call, t)
	} else {
		t = e.withSections()
	}
	if t == nil || !detach || !e.isAttached(t) {
		return nil
	}
	e.mustHoldSections(call, t)
	return t
}

// Suspend detaches t.
func (e *Engine) Suspend(t *Thread) {
	e.mustBeAttached("Thread.Suspend", t)
	t.suspending()
	e.calls.Detach(t)
	t.detached = true
}

// Resume attaches t.
func (e *Engine) Resume(t *Thread) {
	e.mustBeOurs("Thread.Resume", t)
	if !t.detached || e.attached() {
		misuse.Panic("Thread.Resume", misuse.NotDetached)
	}
	t.detached = false
	e.resume(t)
}
