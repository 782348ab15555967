package binding

import (
	"context"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/byteop"
	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/core/misuse"
	"github.com/pysync/pysync/internal/native/gate"
)

// OnceDone reports whether o is done.
func (e *Engine) OnceDone(o *uint8) bool { return e.got(byteop.Load(o) == onceDone) }

// OnceDo runs fn unless o is done.
func (e *Engine) OnceDo(t *Thread, o *uint8, fn func() error) error {
	if e.OnceDone(o) {
		return nil
	}
	if fn == nil {
		misuse.Panic("OnceFlag.Do", misuse.NilFunction)
	}
	t = e.detaching("OnceFlag.Do", t, true)
	e.use()
	defer e.done()
	// C's call would run on another OS thread, which is no good if this one has
	// to be detached, and it holds that thread for as long as fn runs.
	if !e.attached() && gate.Enter() {
		defer gate.Leave()
		defer gate.Nudge(unsafe.Pointer(o))
		return e.onceInC(t, o, fn)
	}
	return e.onceInGo(t, o, fn)
}

func (e *Engine) onceInC(t *Thread, o *uint8, fn func() error) (err error) {
	t.suspending()
	defer e.tookSections(t)
	withCallback(hang.Once, unsafe.Pointer(o), func(id uintptr) { e.calls.OnceCall(t, o, id) }, func(callbackArgs) bool {
		e.tookSections(t)
		err = runOnce(o, fn)
		return err == nil
	})
	return err
}

// onceInGo follows _PyOnceFlag_CallOnceSlow on the library's parking lot.
func (e *Engine) onceInGo(t *Thread, o *uint8, fn func() error) error {
	idle := func(bool) bool {
		byteop.CompareAndSwap(o, locked, locked|parked)
		return byteop.Load(o)&locked == 0
	}
	for !e.got(byteop.CompareAndSwap(o, 0, locked)) {
		if e.OnceDone(o) {
			return nil
		}
		e.perform(waitOn(context.Background(), t, hang.Once, o, byteChanged), idle, func(t *Thread, _ time.Duration) bool {
			return idle(true) || park(e, t, o, locked|parked, forever, nil, true) == parkOK
		}, nil)
	}
	var outcome uint8
	defer func() {
		e.ordered()
		if byteop.Swap(o, outcome)&parked != 0 {
			e.UnparkAll(unsafe.Pointer(o))
		}
	}()
	err := runOnce(o, fn)
	if err == nil {
		outcome = onceDone
	}
	return err
}

// runOnce calls fn for a caller that has just taken o.
func runOnce(o *uint8, fn func() error) error {
	took(true, hang.Once, o)
	defer releasing(hang.Once, o)
	return fn()
}
