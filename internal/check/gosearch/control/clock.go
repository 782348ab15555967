package control

import (
	"cmp"
	"math"
	"reflect"
	"slices"
	"sync"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/check/common/sched"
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

	// Stranded says that its timeout has fired when nothing else could happen. A lock
	// that polls then looks again, so a wake-up was lost only if the call fails.
	Stranded bool

	began int64
	over  bool
}

// Early reports whether less than half of c's timeout has passed.
func (c *Call) Early() bool {
	return c.Timeout < endlessTimer && now-c.began < int64(c.Timeout/2)
}

// timed reports whether c, which may be nil, has a timeout.
func (c *Call) timed() bool { return c != nil && c.Timeout > 0 }

// isTimeout reports whether a wait of d is about the whole timeout of c, which may be nil.
func (c *Call) isTimeout(d time.Duration) bool {
	return c.timed() && d >= c.Timeout-c.Timeout/10
}

// needsWaking reports whether a wait of d, which is c's timeout or more, shows a lost
// wake-up if nothing else ends it. If it is short, or much more, it may be the pause of
// a lock that polls.
func (c *Call) needsWaking(d time.Duration) bool {
	return c.Timeout > time.Millisecond && !c.exceeds(d)
}

func (c *Call) exceeds(d time.Duration) bool { return d-c.Timeout > c.Timeout/10 }

// call is a goroutine's part in a Call.
type call struct {
	origin    *Call // that it makes, or that started it
	read      int64 // when it last read the clock
	deadline  int64 // counted from its first reading
	waited    bool  // it has made a step since then
	paused    bool  // it has blocked, slept or yielded since it last read the clock
	longWaits int   // how often the clock has then jumped
	fired     int   // timers
	functions int   // that its timers have started
	setter    *G    // if a timer has started it: who set that
}

var (
	timing   = &Action{}
	sleeping = &Action{effect: reads}
)

// Now is time.Now.
func Now() time.Time {
	if !peeking {
		localStep(Op{Action: timing})
		current.readClock()
	}
	return epoch.Add(time.Duration(now))
}

func (g *G) readClock() {
	c := &g.call
	if g.loop.turns == 0 {
		g.jumpClock()
	}
	g.tickClock()
	if c.read == 0 && c.origin.timed() {
		c.deadline, c.waited = after(c.origin.Timeout), false
	}
	c.read, c.paused = now, false
	noteTime("answer", "reads the clock:")
}

// tickClock moves the clock for one who looks at it, and ever faster for one who spins on it.
func (g *G) tickClock() { now += tick * int64(max(g.loop.turns-shortSpin, 1)) }

// shortSpin is how many operations of a spin take no more than a tick each.
const shortSpin = 200

// jumpClock has the scheduler choose how much time has passed when g reads the clock. It can jump only
// where a wait is being measured: past g's deadline, past the moment from which another waiter is owed
// its mutex, or to the end of a long wait, which passes whatever limit a lock has for starvation.
func (g *G) jumpClock() {
	var buffer [8]int64
	instants, c := append(buffer[:0], now), &g.call
	add := func(instant int64) {
		if instant >= now && instant < horizon && !slices.Contains(instants, instant+tick) {
			instants = append(instants, instant+tick)
		}
	}
	if c.waited {
		add(c.deadline)
	}
	var longEnd int64
	for _, other := range active {
		if g.mayHandOffTo(other) {
			add(other.call.read + fairness)
			longEnd = max(longEnd, other.call.longWaitEnd())
		}
	}
	measures := c.paused && c.read != 0 && c.longWaits < eagerFirings
	if measures {
		longEnd = c.longWaitEnd()
	}
	// Every lock with a timeout or a hand-off reads the clock, so there a long wait costs a preemption.
	if measures && !c.origin.timed() {
		add(longEnd)
		g.noteLongWait(longTimer)
	}
	usual := len(instants)
	add(longEnd)
	advance(instants[ask(len(instants), usual)])
	if measures && now > longEnd {
		c.longWaits++
	}
}

// mayHandOffTo reports whether g may be reading the clock to see how long other, which may be nil, has waited.
func (g *G) mayHandOffTo(other *G) bool {
	if other == nil || other == g || other.call.read == 0 {
		return false
	}
	releases := g.held > 0 || g.number >= threads || g.call.origin != nil && g.call.origin.Releases
	return releases && (other.number < threads || rules.Test && other.call.paused)
}

// longWaitEnd returns when a long wait ends that began at c's last reading of the clock. That
// is before a watchdog would fire, and before the call's timeout.
func (c *call) longWaitEnd() int64 {
	length := longTimer
	if rules.LongWaits {
		length = endlessTimer
	}
	if c.origin.timed() {
		length = min(length, c.origin.Timeout)
	}
	return c.read + int64(length-length/10)
}

// Sleep is time.Sleep. The sleeper stays ready to run, so a loop that polls is a spin.
func Sleep(d time.Duration) {
	abortPeek()
	g := current
	g.sleepEnds = after(d)
	Step(Op{Action: sleeping, A: uint64(d)})
	yieldIfDriver()
	advance(g.sleepEnds)
	noteTime("yield", "sleeps until")
	g.loop.yielded, g.call.paused = true, true
	if g.number >= threads {
		g.call.fired++
	}
}

// A Timer is a time.Timer or a time.Ticker. It fires when the scheduler says so. One
// with a channel does that only when somebody selects on it, which is when it shows.
type Timer struct {
	// A timer has a channel or a function. Nothing goes through the channel: the time is handed to a receive on it.
	C <-chan time.Time
	f func()

	id     unsafe.Pointer // its channel, or else its own address
	closes unsafe.Pointer // the channel of the context whose deadline it is

	when    int64
	period  time.Duration
	length  time.Duration
	ends    *Call    // the call whose whole timeout it is
	runner  *G       // waits to call f
	cancels *Context // it is no timer of the port's, but cancels this, which the call that it ends was given
}

// timers has the running timers that have a channel, by their id.
var timers = map[unsafe.Pointer]*Timer{}

var stopping = &Action{"stops or resets %s", "timer", writes, always}

// NewTimer starts a timer that fires after d, and then every period if that is not 0. It has a channel if f is nil.
func NewTimer(d, period time.Duration, f func()) *Timer {
	t := &Timer{f: f, period: period}
	if f == nil {
		t.C = make(chan time.Time)
		t.id = channelOf(t.C)
	}
	t.start(d)
	return t
}

// Reset starts t again, and reports whether it was running.
func (t *Timer) Reset(d time.Duration) bool {
	running := t.Stop()
	if t.period > 0 {
		t.period = d
	}
	t.start(d)
	return running
}

func (t *Timer) start(d time.Duration) {
	abortPeek()
	t.when, t.length, t.ends = after(d), d, nil
	c := current.call.origin
	if c.isTimeout(d) && t.period == 0 {
		t.ends = c
	}
	t.noteStart()
	if t.f == nil {
		timers[t.id] = t
		t.tellWaiters()
		return
	}
	t.spawnRunner("sets a timer to run a function")
	t.runner.call.setter = cmp.Or(current.call.setter, current)
}

func (t *Timer) spawnRunner(verb string) {
	t.id = unsafe.Pointer(t)
	touch(t.id, true)
	t.runner = spawn(t.f, verb)
	t.runner.op.Action, t.runner.waiting.timer = blocking, t
}

// firings returns the count to which the timer that g waits for adds. Functions count
// against the goroutine that set the first of them, so that a chain of them is one loop.
func (g *G) firings() *int {
	if g.waiting.timer.f != nil && g.call.setter != nil {
		return &g.call.setter.call.functions
	}
	return &g.call.fired
}

// offer says how t's firing counts, after so many others.
func (t *Timer) offer(fired int) sched.OfferKind {
	timeout := t.ends != nil && !t.ends.over
	switch {
	case t.cancels != nil && !timeout:
		return sched.GivesUp
	case fired >= eagerFirings, isLong(t.length) && !timeout:
		return sched.Polls
	case timeout && !t.ends.GivesUp && (t.cancels != nil || t.ends.needsWaking(t.length)):
		return sched.GivesUp
	}
	return sched.Wakes
}

// Stop stops t, and reports whether it was running.
func (t *Timer) Stop() bool {
	abortPeek()
	Step(Op{Action: stopping, Address: t.id})
	if t.C != nil && staleTimers() {
		Refuse(site() + " stops or resets a timer under GODEBUG=asynctimerchan=1, " +
			"and the search has only the timers of Go 1.23 and later")
	}
	return t.disarm()
}

// staleTimers reports whether Go's own timers keep a value after they are stopped.
var staleTimers = sync.OnceValue(func() bool { return cap(time.NewTimer(0).C) > 0 })

func (t *Timer) disarm() bool {
	touch(t.id, true)
	running := t.runner != nil || timers[t.id] != nil
	if t.runner != nil {
		t.runner.kill()
		t.runner = nil
	}
	delete(timers, t.id)
	started = slices.DeleteFunc(started, func(other *Timer) bool { return other == t })
	t.tellWaiters()
	return running
}

func (t *Timer) tellWaiters() {
	for _, w := range queues[t.id] {
		if !w.g.waiting.done {
			w.g.findTimer()
			w.g.makeRunnable()
		}
	}
}

func (t *Timer) due() bool {
	if current.loop.turns > 0 {
		current.tickClock()
	}
	return t.when <= now
}

// started has the timers that have been set in this schedule, with the youngest last.
var started []*Timer

func (t *Timer) noteStart() {
	// Those whose time has passed would only pile up in a loop.
	started = append(slices.DeleteFunc(started, func(other *Timer) bool { return other == t || other.when < now }), t)
}

// arrive moves the clock to t. That time may have passed before any younger timer
// was set, so those come no nearer.
func (t *Timer) arrive() {
	before, i := now, slices.Index(started, t)
	advance(t.when)
	for _, younger := range started[i+1:] {
		if younger.when < horizon {
			younger.when += now - before
		}
	}
}

func (t *Timer) fire(receive *Case) {
	t.arrive()
	t.when = after(t.period)
	if t.period == 0 {
		delete(timers, t.id)
	} else {
		t.noteStart()
	}
	receive.Receive(reflect.ValueOf(epoch.Add(time.Duration(now))), true)
}

// expire ends g's wait by its timer.
func (g *G) expire() {
	t := g.waiting.timer
	*g.firings()++
	if t.f != nil {
		t.arrive()
		t.runner, g.waiting = nil, waiting{}
		changes++
		if t.cancels == nil {
			current = g
			noteTime("wake", "is started by its timer at")
			current = driver
		}
		return
	}
	g.waiting.done = true
	g.leaveQueues()
}
