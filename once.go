package pysync

import (
	"unsafe"

	"github.com/pysync/pysync/pure"
)

// A OnceFlag runs an initialization until it has succeeded once. It is a _PyOnceFlag
// on the [Default] library. See [pure.OnceFlag].
type OnceFlag struct {
	_    noCopy
	bits uint8
}

func (o *OnceFlag) handle() OnceFlagHandle { return OnceFlagHandle{onDefault[pure.OnceFlag](&o.bits)} }

// Do calls fn unless an earlier call has succeeded, and returns its error. While
// fn runs, on the caller's goroutine, other callers wait. If fn returns an
// error, panics or ends its goroutine, one of them makes the next attempt.
func (o *OnceFlag) Do(fn func() error) error { return o.handle().Do(fn) }

// DoAs is Do as thread t.
func (o *OnceFlag) DoAs(t *Thread, fn func() error) error { return o.handle().DoAs(t, fn) }

// Done reports whether a call of Do has succeeded.
func (o *OnceFlag) Done() bool { return o.handle().Done() }

// Bits returns the state byte.
func (o *OnceFlag) Bits() uint8 { return peek(&o.bits) }

// A OnceFlagHandle is to a [OnceFlag] what a [MutexHandle] is to a Mutex.
type OnceFlagHandle struct{ handle[uint8, pure.OnceFlag] }

// OnceFlagAt returns a handle on the one-byte _PyOnceFlag at addr. It needs CapOnce.
func (l *Library) OnceFlagAt(addr unsafe.Pointer) OnceFlagHandle {
	return OnceFlagHandle{handleAt[uint8, pure.OnceFlag](l, "Library.OnceFlagAt", CapOnce, addr)}
}

// Do calls fn unless an earlier call has succeeded, and returns its error.
func (h OnceFlagHandle) Do(fn func() error) error { return h.DoAs(nil, fn) }

// DoAs is Do as thread t.
func (h OnceFlagHandle) DoAs(t *Thread, fn func() error) error {
	if h.c == nil {
		return h.twin().DoAs(t.twin("OnceFlag.Do"), fn)
	}
	return h.c.OnceDo(t.inner(), h.bits, fn)
}

// Done reports whether a call has succeeded.
func (h OnceFlagHandle) Done() bool {
	if h.c == nil {
		return h.twin().Done()
	}
	return h.c.OnceDone(h.bits)
}

// Bits returns the state byte.
func (h OnceFlagHandle) Bits() uint8 { return peek(h.bits) }
