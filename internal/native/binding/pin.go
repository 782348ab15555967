package binding

import "runtime"

// Pin runs fn on one OS thread, with a thread state that every Attach inside reuses.
func (e *Engine) Pin(fn func()) error {
	if err := e.openScope(); err != nil {
		return err
	}
	defer e.closeScope()
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if e.Interpreter == nil {
		fn()
		return nil
	}
	own := e.Interpreter.Own()
	if e.Life.attachmentOf(own) != nil {
		fn() // the Attach or Pin outside keeps the state
		return nil
	}
	wasAttached := own != 0 && e.Interpreter.Attached()
	p, err := e.arrive(own, false, true)
	if err != nil {
		return err
	}
	if err := e.entered(); err != nil {
		e.depart(p)
		return err
	}
	state := &Thread{Handle: p.State}
	if !wasAttached {
		e.calls.Detach(state)
	}
	e.Life.leave(p)
	defer func() {
		switch {
		case wasAttached:
		case e.Life.readmit(p):
			e.calls.Attach(state)
		default:
			// The interpreter frees the state as it stops. C may still name it as this
			// thread's, so the thread must end with the goroutine and serve no other.
			if own == 0 {
				runtime.LockOSThread()
			}
			e.Life.forget(p)
			e.Life.depart(p)
			return
		}
		e.depart(p)
	}()
	fn()
	return nil
}
