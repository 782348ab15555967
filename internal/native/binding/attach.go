package binding

import (
	"fmt"
	"runtime"
	"sync/atomic"

	"github.com/pysync/pysync/internal/native/gate"
	"github.com/pysync/pysync/internal/native/stacks"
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
	return fmt.Errorf("%w: %d calls are waiting, and %d are inside Attach or Pin",
		ErrBusy, inUse%oneScope, inUse/oneScope)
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
	p := e.Life.attachmentOf(e.Interpreter.Own())
	if p != nil && p.thread != nil && p.thread.Handle != 0 {
		return p.thread
	}
	return nil
}

// AttachInternal is Attach for short work of pysync's own, on an Interpreter. Finalize does not fail for it,
// but waits, and refuses it only after Python's threads have been joined. It works on a sub-interpreter's
// thread too.
func (e *Engine) AttachInternal(fn func()) error {
	return e.Attach(nil, func(*Thread) { fn() })
}

// Attach runs fn with a thread state. It asks for a Thread only if the OS thread has none from
// an Attach or a Pin outside. Without newThread it is AttachInternal.
//
// A visit inside Pin costs little more than its three calls into C. To keep it so, it
// allocates nothing, makes system calls only once in 10 ms, and these
// functions have few enough defers to have them inlined.
func (e *Engine) Attach(newThread func() *Thread, fn func(*Thread)) (err error) {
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
	p, begun := e.Life.reenter(own)
	switch {
	case p == nil:
		err = e.visitFirst(own, newThread, fn)
	case !p.visiting:
		err = ErrNotRunning
	default:
		err = e.visitAgain(p, begun, newThread, fn)
		if p.guarded {
			p.Signals.RepairIfDue()
		}
	}
	return err
}

func (e *Engine) visitFirst(own uintptr, newThread func() *Thread, fn func(*Thread)) error {
	p, err := e.arrive(own, newThread == nil, false)
	if err != nil {
		return err
	}
	defer e.depart(p)
	return e.runAt(p, newThread, fn)
}

func (e *Engine) visitAgain(p *attachment, begun bool, newThread func() *Thread, fn func(*Thread)) error {
	if begun {
		defer e.Life.leave(p)
	}
	token := e.Interpreter.Ensure()
	defer func() {
		if e.hasState(p) {
			e.Interpreter.Release(token)
		}
	}()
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
		t.engine, t.generation, t.Handle = e, p.generation, p.State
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
func (e *Engine) arrive(own uintptr, internal, pin bool) (*attachment, error) {
	if own == 0 {
		select {
		case e.scopes.entering <- struct{}{}:
		default:
			runtime.UnlockOSThread() // so that waiting takes no thread
			e.scopes.entering <- struct{}{}
			runtime.LockOSThread()
			own = e.Interpreter.Own()
		}
		defer func() { <-e.scopes.entering }()
	}
	if own == 0 && stacks.LeaveSmall() {
		own = e.Interpreter.Own()
	}
	p, err := e.Life.arrive(own, internal, pin)
	if err != nil {
		return nil, err
	}
	p.guarded, p.keeps = !internal && e.Life.Entered != nil, own != 0
	p.Stay = e.Life.States.Enter(own, internal)
	// A goroutine may have its state from the host's own binding.
	e.Life.settle(p, p.role == foreign && !internal && !e.Interpreter.InPython())
	return p, nil
}

// depart undoes arrive.
func (e *Engine) depart(p *attachment) {
	e.Life.forget(p)
	if e.hasState(p) {
		p.Leave()
	}
	e.Life.depart(p)
}

// hasState reports whether the thread state of p has not gone with its interpreter.
func (e *Engine) hasState(p *attachment) bool {
	return !p.generation.over.Load() || e.Interpreter.Attached()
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
