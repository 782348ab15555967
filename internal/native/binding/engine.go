package binding

import (
	"math"
	"sync"
	"sync/atomic"

	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/core/misuse"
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

// KeepOpen calls wait, which Close counts as a waiting call.
func (e *Engine) KeepOpen(wait func() error) error {
	defer e.inUse.Add(-1)
	if e.inUse.Add(1) < 0 {
		return ErrClosed
	}
	return wait()
}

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

// release makes call, which releases w's lock or wakes its waiters in C. Then it wakes those in Go.
func (e *Engine) release(w gate.Word, call func()) {
	releasing(w)
	defer gate.Nudge(w.Addr)
	if !e.Bare || e.Opaque { // the suite wants releases to race
		stripe := &e.stripes[uintptr(w.Addr)%buckets]
		stripe.Lock()
		defer stripe.Unlock()
	}
	call()
}

// unlock releases w's lock with the named function. If the lock is not held, which C may take for
// a fatal error, it panics with method and problem.
func (e *Engine) unlock(w gate.Word, function, method, problem string) {
	e.release(w, func() {
		if !e.Bare && !isHeld(w) {
			misuse.Panic(method, problem)
		}
		e.calls.Call(function, nil, w.Addr, 0)
	})
}

func isHeld(w gate.Word) bool {
	if w.Kind == hang.Read {
		return w.Load() >= oneReader
	}
	return w.Load()&locked != 0
}

func (e *Engine) attached() bool { return e.Interpreter != nil && e.Interpreter.Attached() }
