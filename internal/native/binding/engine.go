package binding

import (
	"math"
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/pysync/pysync/internal/core/race"
	"github.com/pysync/pysync/internal/native/gate"
)

// An Engine is one C library behind the safeguards.
type Engine struct {
	Traits
	calls Calls

	// inUse counts the calls that may block and the open Attach scopes. It is
	// negative once the engine is closed.
	inUse atomic.Int64

	// Releases that go to C take their bucket's stripe first. That makes
	// a misuse check and the call one step, and goroutines that pile up behind
	// a bucket do so in Go.
	stripes [buckets]sync.Mutex

	scopes scopes
}

// New returns an engine over calls.
func New(calls Calls, traits Traits) *Engine {
	return &Engine{Traits: traits, calls: calls, scopes: scopes{entering: make(chan struct{}, maxEntering)}}
}

// Calls returns the bare entry points.
func (e *Engine) Calls() Calls { return e.calls }

// Close makes later blocking calls fail. It refuses while any is under way.
func (e *Engine) Close() error {
	for !e.inUse.CompareAndSwap(0, math.MinInt64/2) {
		n := e.inUse.Load()
		if n < 0 {
			return ErrClosed
		}
		if n > 0 {
			return busy(n)
		}
	}
	return nil
}

// Closed reports whether Close has succeeded.
func (e *Engine) Closed() bool { return e.inUse.Load() < 0 }

func (e *Engine) tryUse() bool {
	if e.inUse.Add(1) < 0 {
		e.done()
		return false
	}
	return true
}

func (e *Engine) use() {
	if !e.tryUse() {
		panic(ErrClosed)
	}
}

func (e *Engine) done() { e.inUse.Add(-1) }

// ordered tells the race detector that a word changed in Go orders memory like
// one changed in C. The detector takes every C call for synchronization with
// every other, so any call will do.
func (e *Engine) ordered() {
	if race.Enabled {
		e.calls.Now()
	}
}

// got is ordered for the result of an acquisition.
func (e *Engine) got(ok bool) bool {
	if ok {
		e.ordered()
	}
	return ok
}

// A release is a call that wakes waiters on addr, in C and then in Go.
type release struct {
	stripe *sync.Mutex
	addr   unsafe.Pointer
}

func (e *Engine) release(addr unsafe.Pointer) release {
	r := release{addr: addr}
	if !e.Bare || e.Opaque { // the suite wants releases to race
		r.stripe = &e.stripes[uintptr(addr)%buckets]
		r.stripe.Lock()
	}
	return r
}

func (r release) done() {
	if r.stripe != nil {
		r.stripe.Unlock()
	}
	gate.Nudge(r.addr)
}

func (e *Engine) attached() bool { return e.Interpreter != nil && e.Interpreter.Attached() }
