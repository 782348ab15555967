package binding

import (
	"unsafe"

	"github.com/pysync/pysync/internal/core/byteop"
	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/core/misuse"
	"github.com/pysync/pysync/internal/native/gate"
)

// OnceDone is the inline step of _PyOnceFlag_CallOnce.
func (e *Engine) OnceDone(o *uint8) bool { return e.got(byteop.Load(o) == onceDone) }

// OnceDo is _PyOnceFlag_CallOnce.
func (e *Engine) OnceDo(t *Thread, o *uint8, fn func() error) (err error) {
	if !e.Bare && e.OnceDone(o) {
		return nil
	}
	if fn == nil {
		misuse.Panic("OnceFlag.Do", misuse.NilFunction)
	}
	t = e.detaching("OnceFlag.Do", t, true)
	w := waitOn(t, hang.Once, o)
	if e.attached() && e.Has(CapParkingLot) {
		// C's call would run on another OS thread, and so could not detach this one.
		e.wait(w, nil)
	} else {
		err = e.onceInC(w, o, fn)
	}
	if w.word&locked != 0 {
		return e.finishOnce(o, fn)
	}
	return err
}

func (e *Engine) onceInC(w *wait, o *uint8, fn func() error) (err error) {
	e.use()
	defer e.done()
	w.thread.suspending()
	defer e.tookSections(w.thread)
	defer gate.Nudge(unsafe.Pointer(o))
	call := func(id uintptr) {
		e.enter(w, func() { e.calls.OnceCall(w.thread, o, id) })
	}
	withCallback(hang.Once, unsafe.Pointer(o), call, func(callbackArgs) bool {
		e.tookSections(w.thread)
		err = runOnce(o, fn)
		return err == nil
	})
	return err
}

// runOnce calls fn for a caller that has just taken o.
func runOnce(o *uint8, fn func() error) error {
	took(true, hang.Once, o)
	defer releasing(hang.Once, o)
	return fn()
}
