package conformance

import (
	"fmt"
	"reflect"
	"runtime"
	"sync/atomic"
)

// An actor is one thread of a lab. It makes one call at a time, when told to.
type actor struct {
	lab    *lab
	name   string
	orders chan func() string
	busy   atomic.Bool

	// The actor writes these while it is busy, and the lab reads them when it is not.
	caller
	result string
	inOnce bool // inside a once function: its next order is that function's end
	depth  int  // how often it holds the recursive mutex

	// Only the lab uses these.
	pending *step // the step that it has not been seen to finish
	tangled bool  // that step needs another mutex after it wakes
}

// The names by which a dump of goroutines shows what an actor is doing.
var busyFrame, idleFrame = frameOf((*actor).obey), frameOf((*actor).awaitOrder)

func frameOf(fn any) string { return runtime.FuncForPC(reflect.ValueOf(fn).Pointer()).Name() }

func (a *actor) live(withThread bool) {
	defer a.lab.alive.Done()
	defer func() {
		if r := recover(); r != nil && a.busy.Load() { // it could not get a thread state
			a.finish(fmt.Sprintf("panics: %v", r))
		}
	}()
	if withThread {
		a.lab.side.WithThread(a.serve)
	} else {
		a.serve(nil)
	}
}

func (a *actor) serve(t Thread) {
	a.thread = t
	for order := a.awaitOrder(); order != nil; order = a.awaitOrder() {
		a.finish(a.obey(order))
	}
	a.unpin()
}

//go:noinline
func (a *actor) awaitOrder() func() string { return <-a.orders }

//go:noinline
func (a *actor) obey(order func() string) (result string) {
	defer func() {
		if r := recover(); r != nil {
			result = fmt.Sprintf("panics: %v", r)
		}
	}()
	return order()
}

func (a *actor) tell(order func() string) {
	a.busy.Store(true)
	a.lab.busy.Add(1)
	a.orders <- order
}

func (a *actor) finish(result string) {
	a.result = result
	a.busy.Store(false)
	a.lab.busy.Add(-1)
}
