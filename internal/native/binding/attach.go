package binding

import (
	"fmt"
	"runtime"
	"sync/atomic"

	"github.com/pysync/pysync/internal/native/gate"
	"github.com/pysync/pysync/internal/native/signals"
)

const (
	// MaxAttached is how many goroutines may be inside Attach or Pin, where each pins
	// an OS thread. They may depend on each other, so one more cannot just wait.
	MaxAttached = 4096

	// maxEntering is how many of them may be waiting in C for the GIL. The rest
	// can safely wait behind those in Go.
	maxEntering = 32

	// oneScope is what an Attach or a Pin adds to Engine.inUse, above the count of waits.
	oneScope = 1 << 32
)

// scopes is what the open Attach calls of an engine share.
type scopes struct {
	entering chan struct{}
	sections atomic.Int64 // begun and not ended, on all its threads
}

// attachedInAll counts the OS threads that are inside Attach or Pin, on every engine.
var attachedInAll = gate.Limit{Max: MaxAttached}

// busy is Close's error for a value of Engine.inUse.
func busy(inUse int64) error {
	return fmt.Errorf("%w: %d calls are waiting, and %d are inside Attach or Pin", ErrBusy, inUse%oneScope, inUse/oneScope)
}

// openScope keeps e open for an Attach or a Pin, until closeScope.
func (e *Engine) openScope() error {
	if err := e.Require(CapThreads); err != nil {
		return err
	}
	if e.inUse.Add(oneScope) < 0 {
		e.closeScope()
		return ErrClosed
	}
	return nil
}

func (e *Engine) closeScope() { e.inUse.Add(-oneScope) }

// withSections returns the calling OS thread's Thread, if it may have sections.
func (e *Engine) withSections() *Thread {
	if e.scopes.sections.Load() == 0 || e.Interpreter.Own() == 0 {
		return nil
	}
	// A host may leave a state on a thread that it has not pinned, so without the
	// pin the Thread could be that of a goroutine which ran there since.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if p := e.Life.attachmentOf(e.Interpreter.Own()); p != nil && p.thread != nil && p.thread.Handle != 0 {
		return p.thread
	}
	return nil
}

// Attach runs fn with a thread state.
func (e *Engine) Attach(t *Thread, fn func(*Thread)) error {
	return e.AttachOnDemand(func() *Thread { return t }, fn)
}

// AttachOnDemand is Attach, but asks for a Thread only if the OS thread has none from
// an Attach or a Pin outside.
func (e *Engine) AttachOnDemand(newThread func() *Thread, fn func(*Thread)) error {
	return e.visit(newThread, fn, false)
}

// AttachInternal is Attach for short work of pysync's own. Finalize does not fail for it, but
// waits, and refuses it only after Python's threads have been joined. With an
// interpreter t may be nil, if fn has no use for it.
func (e *Engine) AttachInternal(t *Thread, fn func(*Thread)) error {
	if t == nil {
		return e.visit(nil, fn, true)
	}
	return e.visit(func() *Thread { return t }, fn, true)
}

// A visit inside Pin costs little more than its three calls into C. To keep it so, it
// allocates nothing, makes system calls only once in 10 ms, and these
// functions have few enough defers to have them inlined.
func (e *Engine) visit(newThread func() *Thread, fn func(*Thread), internal bool) (err error) {
	if err := e.openScope(); err != nil {
		return err
	}
	defer e.closeScope()
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if e.Interpreter == nil {
		e.runScope(newThread(), fn)
		return nil
	}
	own := e.Interpreter.Own()
	switch p, entry := e.Life.reenter(own); entry {
	case unknown:
		err = e.visitFirst(own, newThread, fn, internal)
	case refused:
		err = ErrNotRunning
	default:
		err = e.visitAgain(p, entry, newThread, fn)
		e.Life.checkIfDue(p)
	}
	return err
}

func (e *Engine) visitFirst(own uintptr, newThread func() *Thread, fn func(*Thread), internal bool) error {
	p, token, err := e.arrive(own, internal, false)
	if err != nil {
		return err
	}
	defer e.depart(p, token)
	return e.runAt(p, newThread, fn)
}

func (e *Engine) visitAgain(p *attachment, entry entry, newThread func() *Thread, fn func(*Thread)) error {
	if entry == admitted {
		defer e.Life.leave(p)
	}
	defer e.undoEnsure(p, e.Interpreter.Ensure())
	return e.runAt(p, newThread, fn)
}

// runAt calls fn with the Thread of p, which is attached.
func (e *Engine) runAt(p *attachment, newThread func() *Thread, fn func(*Thread)) error {
	if err := e.entered(); err != nil {
		return err
	}
	if newThread == nil {
		fn(nil)
		return nil
	}
	if p.thread == nil {
		p.thread = newThread()
	}
	t := p.thread
	if t.Handle == 0 { // this is its outermost scope
		t.engine, t.generation, t.Handle = e, p.generation, p.state
		defer func() { t.Handle = 0 }()
	}
	e.runScope(t, fn)
	return nil
}

func (e *Engine) entered() error {
	if e.Life.Entered == nil {
		return nil
	}
	return e.Life.Entered()
}

// arrive attaches a caller that is locked to its OS thread, and has no attachment yet.
func (e *Engine) arrive(own uintptr, internal, pin bool) (p *attachment, token uintptr, err error) {
	if own == 0 {
		runtime.UnlockOSThread() // so that waiting takes no thread
		e.scopes.entering <- struct{}{}
		runtime.LockOSThread()
		defer func() { <-e.scopes.entering }()
	}
	if p, err = e.Life.arrive(e.Interpreter, internal, pin); err != nil {
		return nil, 0, err
	}
	if p.guarded, p.keeps = !internal && e.Life.Entered != nil, own != 0; p.guarded {
		p.signals = signals.SaveThread()
	}
	token = e.Interpreter.Ensure()
	// A goroutine may have its state from the host's own binding.
	e.Life.settle(p, e.Interpreter.Own(), p.role == foreign && !internal && !e.Interpreter.InPython())
	if p.role == goroutine && e.Life.FitStack != nil && (own == 0 || !e.Interpreter.InPython()) {
		e.Life.FitStack(p.state)
	}
	return p, token, nil
}

// depart undoes arrive.
func (e *Engine) depart(p *attachment, token uintptr) {
	e.Life.forget(p)
	e.undoEnsure(p, token)
	e.Life.depart(p)
}

// undoEnsure leaves a thread state alone if it has gone with its interpreter.
func (e *Engine) undoEnsure(p *attachment, token uintptr) {
	if !p.generation.over.Load() || e.Interpreter.Attached() {
		e.Interpreter.Release(token)
	}
}

// runScope calls fn with t, which C has attached.
func (e *Engine) runScope(t *Thread, fn func(*Thread)) {
	t.scope(fn, e.resume, func(t *Thread, c *Section) {
		if !e.HasGIL && !e.Opaque {
			c.relock(e.tryMutex)
		}
		e.end(t, c)
	})
}

// resume attaches a thread that Suspend detached. If its interpreter has stopped
// meanwhile there is nothing to return to, so it sleeps for good, as a daemon thread does.
func (e *Engine) resume(t *Thread) {
	if t.stale() {
		select {}
	}
	e.attach(t)
}
