package outsider

import (
	"sync/atomic"
	"time"
	"unsafe"

	"example.com/outsider/parking"
)

// An Event is set once, and stays so.
type Event struct{ word atomic.Uint32 }

// IsSet reports whether Notify has been called.
func (e *Event) IsSet() bool { return e.word.Load() == held }

// Notify sets e.
func (e *Event) Notify() {
	if e.word.Swap(held) == parked {
		parking.WakeAll(unsafe.Pointer(e))
	}
}

// Wait returns once e is set.
func (e *Event) Wait() {
	for !e.WaitWithin(nil, Forever) {
	}
}

// WaitWithin waits for at most the timeout, and reports whether e is set. t may be nil.
func (e *Event) WaitWithin(t *Thread, timeout time.Duration) bool {
	if e.word.Load() == 0 {
		e.word.CompareAndSwap(0, parked)
	}
	if !e.IsSet() {
		sleep(t, &e.word, parked, timeout, nil)
	}
	return e.IsSet()
}

// Bits returns the state word.
func (e *Event) Bits() uint8 { return uint8(e.word.Load()) }

// A Once runs functions, one at a time, until one succeeds.
type Once struct{ word atomic.Uint32 }

const succeeded = 4

// Do calls fn, unless a function has succeeded.
func (o *Once) Do(fn func() error) error {
	for {
		switch state := o.word.Load(); {
		case state == succeeded:
			return nil
		case state == 0:
			if o.word.CompareAndSwap(0, held) {
				return o.run(fn)
			}
		case state&parked != 0 || o.word.CompareAndSwap(held, held|parked):
			sleep(nil, &o.word, held|parked, Forever, nil)
		}
	}
}

func (o *Once) run(fn func() error) error {
	var state uint32
	err := fn()
	if err == nil {
		state = succeeded
	}
	if o.word.Swap(state)&parked != 0 {
		parking.WakeAll(unsafe.Pointer(o))
	}
	return err
}

// Done reports whether a function has succeeded.
func (o *Once) Done() bool { return o.word.Load() == succeeded }

// Bits returns the state word.
func (o *Once) Bits() uint8 { return uint8(o.word.Load()) }
