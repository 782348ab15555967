package script

import (
	"fmt"
	"sync/atomic"
	"time"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/threads/port"
	"github.com/pysync/pysync/internal/check/threads/rest"
)

// An actor is one thread of an execution. It makes one call at a time, when told to.
type actor struct {
	*execution
	orders chan func() result
	busy   atomic.Bool

	// The actor writes these while it is busy, and others read them when it is not.
	port.Caller
	latest call
	result result
	inOnce bool // inside a once function: its next call is that function's end

	pending *call // the call that it has not been seen to finish; the actor itself does not use this
}

// The names by which a dump of goroutines shows what an actor is doing.
var busyFrame, idleFrame = rest.FrameOf((*actor).runOrder), rest.FrameOf((*actor).awaitOrder)

func (a *actor) loop() {
	defer a.alive.Done()
	defer func() {
		cause := recover()
		for cause != nil && a.awaitOrder() != nil { // it could not get a thread state
			a.finish(a.panicResult(cause))
		}
	}()
	a.Serve(a.attached, func() {
		for order := a.awaitOrder(); order != nil; order = a.awaitOrder() {
			a.finish(a.runOrder(order))
		}
	})
}

// panicResult leaves out the cause of a panic that is called for, which each port words in its own way.
func (a *actor) panicResult(cause any) result {
	if a.latest.manner == misuse {
		return result{text: panics, panicked: true}
	}
	return result{text: fmt.Sprint(panics, ": ", cause), panicked: true}
}

//go:noinline
func (a *actor) awaitOrder() func() result { return <-a.orders }

//go:noinline
func (a *actor) runOrder(order func() result) (r result) {
	defer func() {
		cause := recover()
		if cause != nil {
			r = a.panicResult(cause)
		}
	}()
	return order()
}

func (a *actor) start(order func() result) {
	a.busy.Store(true)
	a.working.Add(1)
	a.orders <- order
}

func (a *actor) finish(r result) {
	a.result, a.result.thread = r, a.Number-1
	a.busy.Store(false)
	a.working.Add(-1)
}

// call makes a call that has no arguments, and reports whether its result is OK.
func (a *actor) call(op program.Op, on program.Object) bool {
	return a.Perform(&program.Call{Op: op, On: on}) == program.OK
}

// perform makes c, on a's goroutine.
func (a *actor) perform(c call) result {
	a.latest = c
	switch {
	case c.manner == cancels:
		a.cancel()
		return done
	case c.manner == afterUnlock:
		a.call(program.Unlock, c.On)
	case c.manner == misuse && c.Op == program.End && !a.Detached:
		a.EndSection(0) // which is not the innermost
		return done
	case c.manner == misuse && c.Op == program.Unpark:
		c.Value = port.Panicking
	case c.Op == program.BeginDo:
		return a.beginDo(c.On)
	case c.Op == program.EndDo:
		return done // runOnce acts on a.latest
	}
	start := time.Now()
	value := a.Perform(&c.Call)
	if value == program.No && c.Timeout >= noticeable && time.Since(start) < c.Timeout {
		return result{text: "gives up early", value: port.Nonsense}
	}
	return resultOf(c.Op, value)
}

// beginDo returns the result of the EndDo if the function runs, and else of the BeginDo.
func (a *actor) beginDo(once program.Object) result {
	value := a.Perform(&program.Call{Op: program.Do, On: once})
	switch {
	case a.latest.Op == program.EndDo:
		return resultOf(program.EndDo, value)
	case value == program.OK:
		return resultOf(program.BeginDo, program.No)
	}
	return resultOf(program.BeginDo, port.Nonsense)
}

// runOnce is a's once function. It finishes the BeginDo, and then waits for the EndDo.
func (a *actor) runOnce() error {
	a.inOnce = true
	a.finish(resultOf(program.BeginDo, program.OK))
	a.awaitOrder()()
	a.inOnce = false
	switch {
	case a.latest.manner == misuse:
		panic(port.ErrAttempt)
	case a.latest.Value != program.OK:
		return port.ErrAttempt
	}
	return nil
}
