package control

import (
	"slices"
	"unsafe"
)

// A port's channels stay real ones, and hold their own buffered values. Only their
// waiters are kept here, so no goroutine ever blocks in one.

// A Case is a send or a receive.
type Case interface {
	// Channel describes the channel, whose identity is nil if it is.
	Channel() (identity unsafe.Pointer, length, capacity int)
	Sends() bool
	// Try makes the operation on the real channel, unless that would block.
	Try() bool
	// HandTo gives a send's value straight to a receive on the same channel.
	HandTo(receive Case)
}

// A waiter is a goroutine in the queue of a channel, a Cond or a WaitGroup.
type waiter struct {
	g     *G
	c     Case // nil but for a channel
	index int
}

var queues = map[unsafe.Pointer][]waiter{}

// waiting is what a goroutine is blocked in.
type waiting struct {
	in     []unsafe.Pointer // its queues
	cases  []Case
	timer  *Timer // the first that can end the wait
	done   bool
	chosen int
	closed bool // the chosen case is a send, and its channel was closed
}

func (g *G) join(p unsafe.Pointer, c Case, index int) {
	queues[p] = append(queues[p], waiter{g, c, index})
	g.waiting.in = append(g.waiting.in, p)
}

func (g *G) leaveQueues() {
	for _, p := range g.waiting.in {
		if rest := slices.DeleteFunc(queues[p], func(w waiter) bool { return w.g == g }); len(rest) > 0 {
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
	if changes++; tracing {
		g.noteWake(&w)
	}
	return w
}

func (w waiter) complete() {
	w.g.waiting.done, w.g.waiting.chosen, w.g.waiting.timer = true, w.index, nil
	w.g.leaveQueues()
	w.g.activate()
}

func wakeFirst(p unsafe.Pointer) bool {
	queue := queues[p]
	if len(queue) > 0 {
		queue[0].complete()
	}
	return len(queue) > 0
}

// over reports whether the wait has ended. Code that was not rewritten, such as a
// context's cancel function, closes channels unannounced.
func (w *waiting) over() bool {
	for i, c := range w.cases {
		if id, _, _ := c.Channel(); !w.done && id != nil && !c.Sends() && c.Try() {
			w.done, w.chosen, w.timer = true, i, nil
		}
	}
	return w.done
}

// partner returns the first goroutine that waits to do the opposite of c.
func partner(id unsafe.Pointer, c Case) (waiter, bool) {
	for _, w := range queues[id] {
		if w.c.Sends() != c.Sends() && !w.g.waiting.done {
			return w, true
		}
	}
	return waiter{}, false
}

func possible(c Case) bool {
	id, length, capacity := c.Channel()
	if id == nil {
		return false
	}
	if _, ok := partner(id, c); ok || c.Sends() && length < capacity || !c.Sends() && length > 0 {
		return true
	}
	if t := timers[id]; t != nil {
		return t.due()
	}
	return c.Try() // only if it is closed: a receive changes nothing, and a send panics
}

func transfer(c Case) {
	id, length, _ := c.Channel()
	other, found := partner(id, c)
	switch {
	case !found:
		if t := timers[id]; t != nil {
			t.fire()
		}
		c.Try()
		return
	case c.Sends():
		c.HandTo(other.c)
	case length == 0:
		other.c.HandTo(c)
	default:
		c.Try()
		other.c.Try()
	}
	other.complete()
}

var (
	selecting = &Action{effect: writes}
	blocking  = &Action{until: completed}
	closing   = &Action{"closes %s", "chan", writes, always}
)

// Select makes one of cases, and returns its index. If none can be made it waits,
// unless it may not: then it returns -1.
func Select(mayWait bool, cases []Case) int {
	abortPeek()
	op := Op{Action: selecting}
	if len(cases) > 0 {
		op.Address, _, _ = cases[0].Channel()
	}
	Step(op)
	var buffer [4]int
	ready := buffer[:0]
	for i, c := range cases {
		if possible(c) {
			ready = append(ready, i)
		}
	}
	g := current
	switch {
	case len(ready) > 0:
		i := ready[ask(len(ready))]
		if tracing { // first, for a timer is forgotten once it has fired
			g.noteCase(cases[i])
		}
		transfer(cases[i])
		return i
	case !mayWait:
		if tracing {
			g.noteCase(nil)
		}
		return -1
	}
	g.waiting.cases = cases
	for i, c := range cases {
		if id, _, _ := c.Channel(); id != nil {
			g.join(id, c, i)
		}
	}
	g.findTimer()
	w := g.await(Op{Action: blocking})
	if w.closed {
		cases[w.chosen].Try() // to panic as the runtime does
	}
	return w.chosen
}

// findTimer notes the first of the running timers that g selects on.
func (g *G) findTimer() {
	w := &g.waiting
	w.timer = nil
	for _, id := range w.in {
		if t := timers[id]; t != nil && (w.timer == nil || t.when < w.timer.when) {
			w.timer = t
		}
	}
}

// Close calls closeIt, which closes the channel of that identity, and wakes its waiters.
func Close(id unsafe.Pointer, closeIt func()) {
	abortPeek()
	Step(Op{Action: closing, Address: id})
	closeIt()
	for len(queues[id]) > 0 {
		w := queues[id][0]
		if w.g.waiting.done {
			w.g.leaveQueues()
			continue
		}
		if w.g.waiting.closed = w.c.Sends(); !w.c.Sends() {
			w.c.Try()
		}
		w.complete()
	}
}
