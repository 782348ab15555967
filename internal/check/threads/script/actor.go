package script

import (
	"fmt"
	"reflect"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/threads/port"
)

// An actor is one thread of a lab. It makes one call at a time, when told to.
type actor struct {
	lab    *lab
	orders chan func() result
	busy   atomic.Bool

	// The actor writes these while it is busy, and the lab reads them when it is not.
	port.Caller
	result result
	inOnce bool // inside a once function: its next order is that function's end
	depth  int  // how often it holds the recursive mutex

	// Only the lab uses these.
	pending     *step // the step that it has not been seen to finish
	tangled     bool  // that step needs another mutex after it wakes
	want        int64 // its only right result, if resultKnown
	resultKnown bool
}

// The names by which a dump of goroutines shows what an actor is doing.
var busyFrame, idleFrame = frameOf((*actor).obey), frameOf((*actor).awaitOrder)

func frameOf(fn any) string { return runtime.FuncForPC(reflect.ValueOf(fn).Pointer()).Name() }

func (a *actor) live(withThread bool) {
	defer a.lab.alive.Done()
	defer func() {
		if r := recover(); r != nil && a.busy.Load() { // it could not get a thread state
			a.finish(panicWith(r))
		}
	}()
	a.Serve(withThread, func() {
		for order := a.awaitOrder(); order != nil; order = a.awaitOrder() {
			a.finish(a.obey(order))
		}
	})
}

func panicWith(cause any) result { return result{text: fmt.Sprint("panics: ", cause), panicked: true} }

// call and within make a call, and return its result.
func (a *actor) call(op program.Op, on program.Object) int64 { return a.within(op, on, 0) }

func (a *actor) within(op program.Op, on program.Object, timeout time.Duration) int64 {
	result := a.Perform(&program.Call{Op: op, On: on, Timeout: timeout})
	if result != program.No { // or else it may be tried again for ever
		a.lab.calls.Add(1)
	}
	return result
}

//go:noinline
func (a *actor) awaitOrder() func() result { return <-a.orders }

//go:noinline
func (a *actor) obey(order func() result) (r result) {
	defer func() {
		if cause := recover(); cause != nil {
			r = panicWith(cause)
		}
	}()
	return order()
}

func (a *actor) tell(order func() result) {
	a.busy.Store(true)
	a.lab.busy.Add(1)
	a.orders <- order
}

func (a *actor) finish(r result) {
	a.result, a.result.thread = r, a.Number-1
	a.busy.Store(false)
	a.lab.busy.Add(-1)
}
