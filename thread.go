package pysync

import (
	"unsafe"

	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/core/misuse"
	"github.com/pysync/pysync/internal/native/binding"
	"github.com/pysync/pysync/pure"
)

// A Thread is a thread state: a stack of critical sections, and whether the
// thread is attached. One goroutine at a time may use it.
//
// The zero value is an attached thread of the [Default] library. Those of a
// loaded library come from [Library.Attach].
//
// Detaching suspends every section, which unlocks its mutexes, and lets go of the
// GIL if there is one. Attaching resumes the innermost section. A blocking call
// made as an attached Thread detaches it for the time it sleeps.
type Thread struct {
	state binding.Thread // first, so that Attach can get from it to the Thread
	lib   *Library       // nil for Default
}

// CSThread is another name for Thread.
type CSThread = Thread

func (t *Thread) inner() *binding.Thread { return (*binding.Thread)(unsafe.Pointer(t)) }

func (t *Thread) twin(call string) *pure.Thread { return t.inner().Twin(call) }

func (t *Thread) c() *binding.Engine { return t.library().c() }

func (t *Thread) library() *Library {
	if t == nil || t.lib == nil {
		return defaultLibrary
	}
	return t.lib
}

// Suspend detaches t, like Py_BEGIN_ALLOW_THREADS. It panics if t is detached.
func (t *Thread) Suspend() {
	if t.c() == nil {
		t.inner().SuspendOnTwin()
	} else {
		t.c().Suspend(t.inner())
	}
}

// Resume attaches t again, like Py_END_ALLOW_THREADS, and so may wait for the GIL
// or for the mutexes of its innermost section. It panics if t is attached.
func (t *Thread) Resume() {
	if t.c() == nil {
		t.inner().ResumeOnTwin()
	} else {
		t.c().Resume(t.inner())
	}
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

// Attach calls fn with an attached thread state of l. However fn ends, the
// sections that it began are ended; returning with one open is misuse.
//
// On the compiled engine and the twin, each call makes a separate thread, even
// inside another: pass the Thread down instead of nesting.
//
// On a loaded library the goroutine is pinned to its OS thread, which gets the
// interpreter's thread state and holds the GIL, so fn may call Python's C API.
// There, calls may nest, also inside the host's own PyGILState_Ensure. Put whatever waits
// in Go, such as a channel or a sleep, inside [Thread.Detach]: an attached thread
// holds up all others under a GIL, and the garbage collector without one.
// An iterator that [iter.Pull] drives must not yield in there: see [Library.Pin].
//
// The error matches [ErrNotRunning], [ErrClosed], [ErrTooManyThreads] or
// [errors.ErrUnsupported], and means that fn was not called.
func (l *Library) Attach(fn func(*Thread)) error {
	if fn == nil {
		misuse.Panic("Library.Attach", misuse.NilFunction)
	}
	if l.inside.Opened.Closed() {
		return ErrClosed
	}
	inside := func(state *binding.Thread) {
		if hang.Holders && l.IsPython() { // what Python code does inside is this goroutine's doing
			defer hang.OnThread(uint64(l.inside.Opened.API().Call("PyThread_get_thread_ident")))()
		}
		hang.Inside(state.Handle, func() { fn(outer(state)) })
	}
	if l.c() == nil {
		l.newThread().RunOnTwin(inside)
		return nil
	}
	return l.c().Attach(l.newThread, inside)
}

func (l *Library) newThread() *binding.Thread { return (&Thread{lib: l}).inner() }

func outer(state *binding.Thread) *Thread { return (*Thread)(unsafe.Pointer(state)) }
