package binding

import (
	"context"
	"math"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/race"
	"github.com/pysync/pysync/internal/core/waitq"
	"github.com/pysync/pysync/internal/native/gate"
)

// An Engine is one C library behind the safeguards.
type Engine struct {
	Traits
	calls Calls

	// inUse counts the calls that may block and the open Attach scopes. It is
	// negative once the engine is closed.
	inUse atomic.Int64

	// Releases that have to go to C take their bucket's stripe first. That makes
	// a misuse check and the call one step, and goroutines that pile up behind
	// a bucket do so in Go.
	stripes [waitq.Buckets]sync.Mutex

	scopes scopes
}

// New returns an engine over calls.
func New(calls Calls, traits Traits) *Engine {
	return &Engine{Traits: traits, calls: calls, scopes: scopes{entering: make(chan struct{}, maxEntering)}}
}

// Close makes later blocking calls fail. It refuses while any is under way.
func (e *Engine) Close() error {
	for !e.inUse.CompareAndSwap(0, math.MinInt64/2) {
		if n := e.inUse.Load(); n < 0 {
			return ErrClosed
		} else if n > 0 {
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

// release makes a call that wakes waiters on addr, in C and then in Go.
func (e *Engine) release(addr unsafe.Pointer, call func()) {
	defer gate.Nudge(addr)
	stripe := &e.stripes[uintptr(addr)%waitq.Buckets]
	stripe.Lock()
	defer stripe.Unlock()
	call()
}

func (e *Engine) attached() bool { return e.Interpreter != nil && e.Interpreter.Attached() }

// wakeOnCancel gets a goroutine out of a park on addr once ctx is done, until
// stop is called. C cannot wake one chosen waiter, so it wakes them all, and
// repeats in case ours had not parked yet. To C, a needless wake-up is
// like a signal: a lock looks at its word again, and a timed event wait returns.
func (e *Engine) wakeOnCancel(ctx context.Context, addr unsafe.Pointer) (stop func()) {
	if ctx.Done() == nil {
		return func() {}
	}
	left, stopped := make(chan struct{}), make(chan struct{})
	cancel := context.AfterFunc(ctx, func() {
		defer close(stopped)
		for pause := 100 * time.Microsecond; ; pause = min(2*pause, 50*time.Millisecond) {
			e.UnparkAll(addr)
			select {
			case <-left:
				return
			case <-time.After(pause):
			}
		}
	})
	return func() {
		if close(left); !cancel() {
			<-stopped
		}
	}
}

// park is Calls.Park for a word of any width.
func park[T uint8 | uintptr](e *Engine, t *Thread, p *T, expected T, timeout time.Duration, arg unsafe.Pointer, detach bool) int {
	return e.calls.Park(t, unsafe.Pointer(p), unsafe.Pointer(&expected), unsafe.Sizeof(expected), timeout, arg, detach)
}
