package control

import (
	"cmp"
	"context"
	"fmt"
	"reflect"
	"slices"
	"time"
	"unsafe"
)

// A Context is a context that can be cancelled, with a step wherever goroutines can
// meet in one. As in Go, a cancellation reaches its descendants one at a time and in
// any order, and a second cancellation waits for the first to end.
type Context struct {
	busy count // while it is being cancelled; first, so that its address is the Context's

	// inner has the values, the channel and the cause, where package context finds them.
	inner      context.Context
	closeInner context.CancelCauseFunc

	parent   context.Context
	deadline *time.Time // its own
	timer    *Timer
	err      error

	children []*Context
	leave    func() // ends its tie to its parent
	then     func() // of AfterFunc, until it is started or stopped
}

var (
	checkingContext = &Action{"checks %s", "context", reads, always}
	cancelling      = &Action{"cancels %s", "context", writes, zero}
	stoppingFunc    = &Action{"stops the AfterFunc of %s", "context", writes, always}
)

// nearest is the key under which a Context is its own value.
type nearest struct{}

func newContext(parent context.Context) *Context {
	c := &Context{parent: parent, leave: func() {}}
	c.inner, c.closeInner = context.WithCancelCause(context.WithoutCancel(parent))
	return c
}

// WithCancel returns a child of parent, as does WithDeadline.
func WithCancel(parent context.Context) *Context {
	c := newContext(parent)
	c.follow()
	return c
}

// WithDeadline is given the cause for when the deadline passes, or nil.
func WithDeadline(parent context.Context, at time.Time, cause error) *Context {
	c := WithCancel(parent)
	earlier, ok := parent.Deadline()
	if ok && earlier.Before(at) {
		return c
	}
	c.deadline = &at
	// The timer's firing is the step.
	expire := func() { c.end(context.DeadlineExceeded, cause) }
	left := at.Sub(Now())
	if left <= 0 {
		expire()
	} else if c.err == nil {
		c.timer = NewTimer(left, 0, expire)
		c.timer.closes = channelOf(c.inner.Done())
	}
	return c
}

// AfterFunc is that function of package context.
func AfterFunc(parent context.Context, f func()) (stop func() bool) {
	c := newContext(parent)
	c.then = f
	current.closeAccesses() // f sees what its caller has written
	c.follow()
	return func() bool {
		Step(Op{Action: stoppingFunc, Address: unsafe.Pointer(c)})
		stopped := c.then != nil
		c.then = nil
		c.end(context.Canceled, nil)
		return stopped
	}
}

// CallersContext returns a context for the calling thread's Call. The scheduler
// cancels it at any point, also after the call has returned.
func CallersContext() context.Context {
	c, thread := newContext(context.Background()), current.number
	t := &Timer{when: now, ends: current.call.origin, cancels: c, f: func() {
		if tracing {
			note("step", fmt.Sprintf("cancels %s, which T%d passed", name(unsafe.Pointer(c), "context"), thread+1))
		}
		c.end(context.Canceled, nil)
	}}
	t.spawnRunner("passes a context, to be cancelled by a goroutine")
	return c
}

// watched reports whether anybody would notice now if c were cancelled. Until then, to
// cancel it commutes with every step.
func (c *Context) watched() bool {
	done := channelOf(c.inner.Done())
	onDone := func(c *Case) bool { return c.id == done }
	looks := func(g *G) bool {
		selects := g.op.Action == selecting && slices.ContainsFunc(g.cases, onDone)
		return selects || g.op.Address == unsafe.Pointer(c) || g.loop.blocked
	}
	return len(c.children) > 0 || len(queues[done]) > 0 || firstActive(looks) != nil
}

// follow ties c to its parent. That is no step: all that can come of a later tie can
// come of an earlier one too.
func (c *Context) follow() {
	done := c.parent.Done()
	if done == nil {
		return
	}
	inherit := func() { c.end(c.parent.Err(), Cause(c.parent)) }
	// A type of the port's may wrap a Context and yet have a channel of its own.
	p, _ := c.parent.Value(nearest{}).(*Context)
	if p != nil && p.inner.Done() == done {
		touch(unsafe.Pointer(p), false)
		if p.err != nil {
			inherit()
			return
		}
		p.children = append(p.children, c)
		c.leave = func() { p.children = slices.DeleteFunc(p.children, func(child *Context) bool { return child == c }) }
		return
	}
	touch(channelOf(done), false)
	cancel := func() { c.cancel(c.parent.Err(), Cause(c.parent)) }
	closed := doneCase(done).try()
	if closed {
		inherit()
	} else if notifier, ok := c.parent.(interface{ AfterFunc(func()) func() bool }); ok {
		stop := notifier.AfterFunc(cancel)
		c.leave = func() { stop() }
	} else {
		Go(func() {
			chosen := Select(true, doneCase(done), doneCase(c.inner.Done()))
			if chosen == 0 {
				cancel()
			}
		})
	}
}

// Cancel is c's CancelCauseFunc.
func (c *Context) Cancel(cause error) { c.cancel(context.Canceled, cause) }

func (c *Context) cancel(err, cause error) {
	abortPeek()
	Step(Op{Action: cancelling, Address: unsafe.Pointer(c)})
	c.end(err, cause)
}

// end cancels c at once, and then its children.
func (c *Context) end(err, cause error) {
	done := channelOf(c.inner.Done())
	touch(unsafe.Pointer(c), true)
	touch(done, true)
	if c.err != nil {
		return
	}
	cause = cmp.Or(cause, err)
	c.err, c.busy.n = err, 1
	c.closeInner(cause)
	wakeClosed(done)
	if c.timer != nil {
		c.timer.disarm()
	}
	f := c.then
	if f != nil {
		c.then = nil
		Go(f)
	}
	for len(c.children) > 0 {
		child := c.children[Choose(len(c.children))]
		child.cancel(err, cause)
		child.leave()
	}
	c.busy.n = 0
	c.leave()
}

// Cause is that function of package context. It needs no control.
func Cause(ctx context.Context) error {
	if ctx.Err() == nil {
		return nil
	}
	return context.Cause(ctx)
}

// Err is a step while it can change.
func (c *Context) Err() error {
	op := Op{Action: checkingContext, Address: unsafe.Pointer(c)}
	if c.err == nil {
		Step(op)
	} else {
		touch(op.Address, false)
		localStep(op)
	}
	return c.err
}

// Done returns a channel that a trace calls by c's name.
func (c *Context) Done() <-chan struct{} {
	done := c.inner.Done()
	if tracing {
		names[channelOf(done)] = name(unsafe.Pointer(c), "context")
	}
	return done
}

// Deadline returns c's own, or else its parent's.
func (c *Context) Deadline() (time.Time, bool) {
	if c.deadline != nil {
		return *c.deadline, true
	}
	return c.parent.Deadline()
}

// Value asks c's parent.
func (c *Context) Value(key any) any {
	if key == (nearest{}) {
		return c
	}
	return c.inner.Value(key)
}

// String keeps package fmt from printing c's fields.
func (c *Context) String() string { return fmt.Sprint(c.inner) }

func channelOf(c any) unsafe.Pointer { return reflect.ValueOf(c).UnsafePointer() }

// doneCase returns a receive from a context's channel.
func doneCase(done <-chan struct{}) *Case { return NewCase(done, new(struct{}), false) }
