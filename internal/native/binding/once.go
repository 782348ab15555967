package binding

import (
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
		call := func(id uintptr) {
			e.enter(w, func() { e.calls.OnceCall(t, o, id) })
			gate.Nudge(w.Addr)
		}
		must(e.blocking(t, func() {
			withCallback(hang.Once, w.Addr, call, func(callbackArgs) bool {
				e.tookSections(t)
				err = runOnce(w.Word, fn)
				return err == nil
			})
		}))
	}
	if w.word&locked != 0 {
		return e.finishOnce(w.Word, fn)
	}
	return err
}

// runOnce calls fn for a caller that has just taken the flag.
func runOnce(flag gate.Word, fn func() error) error {
	took(true, flag)
	defer releasing(flag)
	return fn()
}
