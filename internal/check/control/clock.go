package control

import (
	"math"
	"slices"
	"time"
	"unsafe"
)

// The clock moves a tick when it is read. Otherwise it only jumps: to a timer that
// fires, and to instants at which a result can change. It never starts again,
// because a port may keep a time from one schedule to the next.
const (
	tick     = int64(time.Microsecond)
	fairness = int64(time.Millisecond)

	// horizon is the end of time. A later timer can fire, but does not move the clock.
	horizon = math.MaxInt64 / 2
)

var (
	epoch = time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)
	now   = int64(time.Second)
)

func after(d time.Duration) int64 { return now + min(max(int64(d), 0), math.MaxInt64-now) }

func advance(to int64) {
	if to < horizon {
		now = max(now, to)
	}
}

// A Call is what the clock needs to know of a call that a thread makes.
type Call struct {
	Timeout  time.Duration // 0 or less for none
	GivesUp  bool          // nobody need end its wait
	Releases bool          // it may hand a mutex to a waiter

	over bool
}

// call is a goroutine's part in a Call.
type call struct {
	origin   *Call // that it makes, or that started it
	read     int64 // when it last read the clock
	deadline int64 // counted from its first reading
	waited   bool  // it has made a step since then
	fired    int   // timers
}

var (
	timing   = &Action{}
	sleeping = &Action{effect: reads}
)

// Now is time.Now.
func Now() time.Time {
	if g := current; !peeking {
		pass(Op{Action: timing})
		var buffer [8]int64
		instants := g.instants(append(buffer[:0], now))
		advance(instants[ask(len(instants))])
		g.tickClock()
		if c := &g.call; c.read == 0 && c.origin != nil && c.origin.Timeout > 0 {
			c.deadline, c.waited = after(c.origin.Timeout), false
		}
		if g.call.read = now; tracing {
			g.noteTime("answer", "reads the clock:")
		}
	}
	return epoch.Add(time.Duration(now))
}

// tickClock moves the clock for one who looks at it, and ever faster for one who spins on it.
func (g *G) tickClock() { now += tick * int64(max(g.loop.turns-shortSpin, 1)) }

// shortSpin is how many operations of a spin take no more than a tick each.
const shortSpin = 200

// instants appends where the clock may jump before g reads it: past g's own
// deadline, and past the moment from which another waiter is owed its mutex.
func (g *G) instants(list []int64) []int64 {
	add := func(instant int64) {
		if instant >= now && instant < horizon && !slices.Contains(list, instant+tick) {
			list = append(list, instant+tick)
		}
	}
	if g.call.waited {
		add(g.call.deadline)
	}
	if g.held > 0 || g.number >= threads || g.call.origin != nil && g.call.origin.Releases {
		for _, other := range active[:threads] {
			if other != g && other.call.read != 0 {
				add(other.call.read + fairness)
			}
		}
	}
	return list
}

// Sleep is time.Sleep. The sleeper stays ready to run, so a loop that polls is a spin.
func Sleep(d time.Duration) {
	abortPeek()
	Step(Op{Action: sleeping})
	yieldIfDriver()
	if advance(after(d)); tracing {
		current.noteTime("yield", "sleeps until")
	}
	if current.loop.yielded = true; current.number >= threads {
		current.call.fired++
	}
}

// A Timer is a time.Timer or a time.Ticker. It fires when the scheduler says so,
// and only while somebody waits for it.
type Timer struct {
	// A timer has a channel or a function.
	C chan time.Time
	F func()

	when   int64
	period time.Duration
	long   bool
	ends   *Call // the call whose whole timeout it is
	runner *G    // waits to call F
}

// timers has the running timers by their channel.
var timers = map[unsafe.Pointer]*Timer{}

func (t *Timer) channel() unsafe.Pointer { return *(*unsafe.Pointer)(unsafe.Pointer(&t.C)) }

var stopping = &Action{"stops or resets %s", "timer", writes, always}

// Start sets t to fire after d, and then every period if that is not 0.
func (t *Timer) Start(d, period time.Duration) {
	abortPeek()
	t.when, t.period, t.long, t.ends = after(d), period, d > time.Second, nil
	if c := current.call.origin; c != nil && c.Timeout > 0 && d >= c.Timeout-c.Timeout/10 && period == 0 {
		t.ends = c
	}
	if t.F == nil {
		timers[t.channel()] = t
		t.tellWaiters()
		return
	}
	t.runner = spawn(t.F, "sets a timer to run a function")
	t.runner.op.Action, t.runner.waiting.timer = blocking, t
}

// Stop stops t, and reports whether it was running. It is a step only if another
// goroutine can tell when it came.
func (t *Timer) Stop() bool {
	abortPeek()
	if t.F != nil || len(queues[t.channel()]) > 0 {
		Step(Op{Action: stopping, Address: unsafe.Pointer(t)})
	}
	running := t.runner != nil || timers[t.channel()] != nil
	if t.runner != nil {
		t.runner.kill()
		t.runner = nil
	}
	delete(timers, t.channel())
	t.tellWaiters()
	return running
}

func (t *Timer) tellWaiters() {
	for _, w := range queues[t.channel()] {
		w.g.findTimer()
		w.g.activate()
	}
}

func (t *Timer) due() bool {
	if current.loop.turns > 0 {
		current.tickClock()
	}
	return t.when <= now
}

// fire puts the time in t's channel, for a receiver that takes it at once.
func (t *Timer) fire() {
	advance(t.when)
	if t.when = after(t.period); t.period == 0 {
		delete(timers, t.channel())
	}
	select {
	case t.C <- epoch.Add(time.Duration(now)):
	default:
	}
}

// expire ends g's wait by its timer.
func (g *G) expire() {
	t := g.waiting.timer
	g.call.fired++
	if t.F != nil {
		advance(t.when)
		t.runner, g.waiting = nil, waiting{}
		if changes++; tracing {
			current = g
			g.noteTime("wake", "is started by its timer at")
			current = driver
		}
		return
	}
	t.fire()
	g.waiting.over()
	g.waiting.timer = t // for the trace
	g.leaveQueues()
	t.tellWaiters()
}
