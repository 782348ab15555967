package control

import (
	"reflect"
	"slices"
	"unsafe"

	"github.com/pysync/pysync/internal/check/common/sched"
)

// A port's channels stay real ones, and hold their own buffered values. Only their
// waiters are kept here, so no goroutine ever blocks in one.

// A Case is a send or a receive.
type Case struct {
	Channel  reflect.Value
	Variable reflect.Value // that is sent, or that receives
	Sends    bool
	OK       bool // what it has received was sent

	id unsafe.Pointer // the pointer that the channel is
}

// NewCase returns the case that sends *variable to channel, or receives it from there.
func NewCase[T any](channel any, variable *T, sends bool) *Case {
	c := reflect.ValueOf(channel)
	return &Case{Channel: c, Variable: reflect.ValueOf(variable).Elem(), Sends: sends, id: c.UnsafePointer()}
}

// Receive gives a receive its results.
func (c *Case) Receive(v reflect.Value, ok bool) {
	c.Variable.Set(v)
	c.OK = ok
}

// try makes the operation on the real channel, unless that would block.
func (c *Case) try() bool {
	if c.Sends {
		return c.Channel.TrySend(c.Variable)
	}
	v, ok := c.Channel.TryRecv()
	if v.IsValid() {
		c.Receive(v, ok)
	}
	return v.IsValid()
}

// A waiter is a goroutine in the queue of a channel, a Cond or a WaitGroup.
type waiter struct {
	g     *G
	c     *Case // nil but for a channel
	index int
}

var queues = map[unsafe.Pointer][]waiter{}

// waiting is what a goroutine is blocked in.
type waiting struct {
	in     []unsafe.Pointer // its queues
	cases  []*Case
	timer  *Timer // the first that can end the wait; once it is done, only if that has
	done   bool
	chosen int
	closed bool // the chosen case is a send, and its channel was closed
}

func (g *G) join(p unsafe.Pointer, c *Case, index int) {
	queues[p] = append(queues[p], waiter{g, c, index})
	g.waiting.in = append(g.waiting.in, p)
}

func (g *G) leaveQueues() {
	for _, p := range g.waiting.in {
		rest := slices.DeleteFunc(queues[p], func(w waiter) bool { return w.g == g })
		if len(rest) > 0 {
			queues[p] = rest
		} else {
			delete(queues, p)
		}
	}
	g.waiting.in = g.waiting.in[:0]
}

// await blocks until g's wait is completed, and returns how it was.
func (g *G) await(op Op) waiting {
	g.op = op
	g.wait()
	g.leaveQueues()
	w := g.waiting
	g.waiting = waiting{in: w.in}
	if w.timer != nil {
		g.fireOne(&w)
	}
	changes++
	noteWake(&w)
	return w
}

func (w waiter) complete() {
	w.g.waiting.done, w.g.waiting.chosen, w.g.waiting.timer = true, w.index, nil
	w.g.makeRunnable()
	w.g.leaveQueues()
}

// wake ends the wait of at most n of those in the queue at p, oldest first.
func wake(p unsafe.Pointer, n int) {
	for range min(n, len(queues[p])) {
		queues[p][0].complete()
	}
}

// over reports whether the wait has ended. Code that was not rewritten closes channels
// unannounced.
func (w *waiting) over() bool {
	for i, c := range w.cases {
		if w.done || c.Sends {
			continue
		}
		w.done = c.try()
		if w.done {
			w.chosen, w.timer = i, nil
		}
	}
	return w.done
}

// partner returns the first goroutine that waits to do the opposite of c, or a waiter with none.
func partner(c *Case) waiter {
	for _, w := range queues[c.id] {
		if w.c.Sends != c.Sends && !w.g.waiting.done {
			return w
		}
	}
	return waiter{}
}

func possible(c *Case) bool {
	t, length := timers[c.id], c.Channel.Len()
	switch {
	case partner(c).g != nil, c.Sends && length < c.Channel.Cap(), !c.Sends && length > 0:
		return true
	case t != nil:
		return t.due()
	}
	return isClosed(c)
}

// isClosed is for a case that only a closed channel would let through. There a receive
// changes nothing, and a send panics.
func isClosed(c *Case) (closed bool) {
	if c.Sends {
		defer func() { closed = recover() != nil }()
	}
	return c.try()
}

func transfer(c *Case) {
	other, t := partner(c), timers[c.id]
	switch {
	case t != nil:
		t.fire(c)
		t.tellWaiters()
	case other.g == nil:
		c.try()
	case c.Sends:
		other.c.Receive(c.Variable, true)
	case c.Channel.Len() == 0:
		c.Receive(other.c.Variable, true)
	default:
		c.try()
		other.c.try()
	}
	if other.g != nil {
		other.complete()
	}
}

var (
	selecting = &Action{effect: writes}
	blocking  = &Action{until: completed}
	measuring = &Action{"takes the length of %s", "chan", reads, always}
	closing   = &Action{"closes %s", "chan", writes, always}
)

// Select makes one of cases, and returns its index. If none can be made it waits,
// unless it may not: then it returns -1.
func Select(mayWait bool, cases ...*Case) int {
	abortPeek()
	op := Op{Action: selecting}
	if len(cases) > 0 {
		op.Address = cases[0].id
		if cases[0].Sends {
			op.A = 1
		}
	}
	for _, c := range cases {
		touch(c.id, true)
	}
	current.cases = cases
	Step(op)
	var buffer [4]int
	ready := buffer[:0]
	for i, c := range cases {
		if possible(c) {
			ready = append(ready, i)
		}
	}
	g, none := current, len(ready) == 0
	if none {
		ready = append(ready, -1)
	}
	usual := len(ready)
	// If it is to wait, its timers can fire then, unless they have had their share of that.
	if !none || !mayWait || g.call.fired >= eagerFirings {
		ready = otherTimers(ready, cases)
	}
	i := ready[ask(len(ready), usual)]
	switch {
	case i >= 0:
		if tracing { // first, for a timer is forgotten once it has fired
			note("step", describeCase(cases[i], "sends to ", "receives from "))
		}
		transfer(cases[i])
		return i
	case !mayWait:
		note("step", "finds no channel ready")
		return -1
	}
	dropDuplicates(cases)
	g.waiting.cases = cases
	for i, c := range cases {
		if c.id != nil {
			g.join(c.id, c, i)
		}
	}
	g.findTimer()
	w := g.await(Op{Action: blocking})
	if w.closed {
		cases[w.chosen].try() // to panic as the runtime does
	}
	return w.chosen
}

// dropDuplicates keeps one of any two cases that do the same on one channel, for either
// may be the one that ends the wait.
func dropDuplicates(cases []*Case) {
	for i := range cases {
		for j := range i {
			a, b := cases[i].id, cases[j].id
			if a != nil && a == b && cases[i].Sends == cases[j].Sends {
				cases[[]int{i, j}[Choose(2)]] = doneCase(nil)
			}
		}
	}
}

// otherTimers appends the cases that have a timer, but for those that are listed. Had the
// caller been held up on its way to the select, any of them would be ready.
func otherTimers(list []int, cases []*Case) []int {
	for i := 0; i < len(cases) && len(timers) > 0; i++ {
		t := timers[cases[i].id]
		if t != nil && !slices.Contains(list, i) {
			current.noteTimer(t)
			if t.offer(0) != sched.Polls {
				list = append(list, i)
			}
		}
	}
	return list
}

// fireOne ends a wait whose first timer has expired, by that or by a later one.
func (g *G) fireOne(w *waiting) {
	first := slices.IndexFunc(w.cases, func(c *Case) bool { return c.id == w.timer.id })
	list := otherTimers([]int{first}, w.cases)
	// The call's timeout ends the call, so it does not multiply the schedules as others would.
	usual := 1
	for i, c := range list {
		if i > 0 && timers[w.cases[c].id].ends != nil && g.call.fired <= eagerFirings {
			list[usual], list[i] = c, list[usual]
			usual++
		}
	}
	w.chosen = list[ask(len(list), usual)]
	transfer(w.cases[w.chosen])
}

// findTimer notes the first of the running timers that g selects on.
func (g *G) findTimer() {
	var first *Timer
	for _, c := range g.waiting.cases {
		t := timers[c.id]
		if t != nil && (first == nil || t.when < first.when) {
			first = t
		}
	}
	g.waiting.timer = first
}

// Measure comes before the length of channel is taken.
func Measure(channel reflect.Value) { Step(Op{Action: measuring, Address: channel.UnsafePointer()}) }

// Close closes channel, and wakes its waiters.
func Close(channel reflect.Value) {
	abortPeek()
	Step(Op{Action: closing, Address: channel.UnsafePointer()})
	channel.Close()
	wakeClosed(channel.UnsafePointer())
}

func wakeClosed(id unsafe.Pointer) {
	for len(queues[id]) > 0 {
		w := queues[id][0]
		if w.g.waiting.done {
			w.g.leaveQueues()
			continue
		}
		w.g.waiting.closed = w.c.Sends
		if !w.c.Sends {
			w.c.try()
		}
		w.complete()
	}
}
