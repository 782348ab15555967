package binding

import (
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
)

const (
	// MaxAttached is how many goroutines may be inside Attach, where each pins
	// an OS thread. They may depend on each other, so one more cannot just wait.
	MaxAttached = 4096

	// maxEntering is how many of them may be waiting in C for the GIL. The rest
	// can safely wait behind those in Go.
	maxEntering = 32
)

// scopes tracks the open Attach calls of an engine.
type scopes struct {
	entering chan struct{}
	sections atomic.Int64 // begun and not ended, on all its threads

	mu       sync.Mutex
	threads  map[uintptr]*Thread // by PyThreadState
	open     int                 // outermost calls that have been let in
	stopping bool
}

// attachedInAll counts the open outermost calls of every engine.
var attachedInAll atomic.Int32

// withSections returns the calling OS thread's Thread, if it may have sections.
func (s *scopes) withSections(interp Interpreter) *Thread {
	if s.sections.Load() == 0 {
		return nil
	}
	_, t := s.current(interp)
	return t
}

// current returns the calling OS thread's state, and its Thread if it is inside
// Attach. A host may leave a state on a thread that it has not pinned, so without
// the pin the Thread could be that of a goroutine which ran there since.
func (s *scopes) current(interp Interpreter) (uintptr, *Thread) {
	if interp.Own() == 0 {
		return 0, nil
	}
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	own := interp.Own()
	return own, s.thread(own)
}

func (s *scopes) thread(handle uintptr) *Thread {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.threads[handle]
}

// Attach runs fn with a thread state.
func (e *Engine) Attach(t *Thread, fn func(*Thread)) error {
	if err := e.Require(CapThreads); err != nil {
		return err
	}
	if !e.tryUse() {
		return ErrClosed
	}
	defer e.done()
	if e.Interpreter == nil {
		e.runScope(t, fn)
		return nil
	}
	if !e.Interpreter.Running() {
		return ErrNotRunning
	}
	own, outer := e.scopes.current(e.Interpreter)
	if outer != nil {
		defer e.Interpreter.Release(e.Interpreter.Ensure())
		e.runScope(outer, fn)
		return nil
	}

	letIn := func() {}
	if own == 0 {
		e.scopes.entering <- struct{}{}
		letIn = sync.OnceFunc(func() { <-e.scopes.entering })
		defer letIn()
	}
	if err := e.scopes.enter(e.Interpreter); err != nil {
		return err
	}
	defer e.scopes.leave()
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	defer e.Interpreter.Release(e.Interpreter.Ensure())
	letIn()

	t.engine, t.Handle = e, e.Interpreter.Own()
	e.scopes.register(t.Handle, t)
	defer func() {
		e.scopes.register(t.Handle, nil)
		t.Handle = 0
	}()
	e.runScope(t, fn)
	return nil
}

// runScope calls fn with t, which C has attached.
func (e *Engine) runScope(t *Thread, fn func(*Thread)) {
	t.scope(fn, e.attach, func(t *Thread, c *Section) {
		if !e.HasGIL && !e.Opaque {
			c.relock(e.tryMutex)
		}
		e.end(t, c)
	})
}

func (s *scopes) enter(interp Interpreter) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.stopping || !interp.Running():
		return ErrNotRunning
	case !takeBelow(&attachedInAll, MaxAttached):
		return fmt.Errorf("%w: %d goroutines are already inside Attach", ErrTooManyThreads, MaxAttached)
	}
	s.open++
	return nil
}

func (s *scopes) leave() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.open--
	attachedInAll.Add(-1)
}

// register records the Thread of a PyThreadState, or forgets it if t is nil.
func (s *scopes) register(handle uintptr, t *Thread) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if t == nil {
		delete(s.threads, handle)
		return
	}
	if s.threads == nil {
		s.threads = map[uintptr]*Thread{}
	}
	s.threads[handle] = t
}

// WithoutScopes calls stop while no goroutine is inside Attach, nor can enter.
func (e *Engine) WithoutScopes(stop func() error) error {
	s := &e.scopes
	s.mu.Lock()
	open := s.open
	s.stopping = open == 0
	s.mu.Unlock()
	if open > 0 {
		return fmt.Errorf("%w: %d goroutines are inside Attach", ErrBusy, open)
	}
	defer func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.stopping = false
	}()
	return stop()
}
