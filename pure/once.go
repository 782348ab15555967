package pure

import (
	"unsafe"

	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/core/misuse"
	"github.com/pysync/pysync/internal/core/race"
	"github.com/pysync/pysync/internal/core/seam"
)

// A OnceFlag runs an initialization until it has succeeded once. Unlike with
// sync.Once, a failure lets the next caller try again. It takes one byte.
//
// The end of an attempt synchronizes before the start of the next, and the end
// of the successful one before every Do that returns nil and every Done that
// returns true.
//
// It is CPython's _PyOnceFlag, and [OnceFlag.Bits] shows the same byte:
//
//	Bits  Meaning
//	0     no attempt has succeeded, and none is running
//	1     an attempt is running
//	3     an attempt is running, and other callers wait for it
//	4     done, for good
type OnceFlag struct {
	_    noCopy
	bits uint8
}

const onceDone = 4

// Do calls fn unless an earlier call has succeeded, and returns its error.
// While fn runs, other callers wait. If fn returns an error, panics or ends its
// goroutine, one of them makes the next attempt. fn must not call Do on o. It
// mirrors _PyOnceFlag_CallOnce.
func (o *OnceFlag) Do(fn func() error) error {
	return o.unlessDone(func() error { return o.DoAs(nil, fn) })
}

// unlessDone is Do's shortcut. It is given the slow path so that it inlines; see
// seam.LockOr. As an argument of that path, fn would escape to the heap.
func (o *OnceFlag) unlessDone(slow func() error) error {
	if seam.Shortcuts && seam.Peek8(&o.bits) == onceDone {
		return nil
	}
	return slow()
}

// DoAs is Do as thread t.
func (o *OnceFlag) DoAs(t *Thread, fn func() error) error {
	if o.Done() {
		return nil
	}
	return o.doSlow(t, fn)
}

// doSlow mirrors _PyOnceFlag_CallOnceSlow.
func (o *OnceFlag) doSlow(t *Thread, fn func() error) error {
	if fn == nil {
		misuse.Panic("OnceFlag.Do", misuse.NilFunction)
	}
	how := wait{thread: t.detaching("OnceFlag.Do", true), timeout: forever}
	var waits hang.Repeated
	for v, ok := seam.Load8(&o.bits), false; ; {
		switch v {
		case onceDone:
			race.Acquire(unsafe.Pointer(o))
			return nil
		case 0:
			v, ok = seam.CAS8(&o.bits, 0, locked)
			if ok {
				return o.attempt(fn)
			}
			continue
		case locked:
			v, ok = seam.CAS8(&o.bits, locked, locked|parked)
			if !ok {
				continue
			}
		}
		waits.Wait(hang.Once, unsafe.Pointer(o), func() { parkOn(&o.bits, locked|parked, how) })
		v = seam.Load8(&o.bits)
	}
}

func (o *OnceFlag) attempt(fn func() error) error {
	noteHolder(hang.Once, unsafe.Pointer(o))
	var outcome uint8
	defer func() {
		noteRelease(hang.Once, unsafe.Pointer(o))
		if seam.Swap8(&o.bits, outcome)&parked != 0 {
			wakeAll(unsafe.Pointer(o))
		}
	}()
	err := fn()
	if err == nil {
		outcome = onceDone
	}
	return err
}

// Done reports whether a call of Do has succeeded.
func (o *OnceFlag) Done() bool {
	if seam.Load8(&o.bits) != onceDone {
		return false
	}
	race.Acquire(unsafe.Pointer(o))
	return true
}

// Bits returns the state byte.
func (o *OnceFlag) Bits() uint8 { return seam.Peek8(&o.bits) }
