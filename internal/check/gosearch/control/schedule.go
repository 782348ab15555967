package control

import (
	"slices"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/check/common/sched"
)

// This file is what the driver calls to run schedules.

// A loop on a timer has no end of its own. So a goroutine's timers fire at any
// point only a few times in a call, and after that only when nothing else can happen.
const (
	eagerFirings = 2
	maxIdleMoves = 60 // in a schedule
	eagerSleeps  = 8  // of a goroutine of the port's whose loop is no spin
)

var (
	idleMoves int
	schedules int

	preparing   bool // the next schedule has not begun
	inFactory   bool // the port's factories are running
	fromFactory []*G // the goroutines that they started
)

// AddThreads makes n goroutines that run body, which calls Idle and never returns.
// They are numbered from 0. It may be called once.
func AddThreads(n int, body func(thread int)) {
	settle()
	others := active
	active, threads = nil, n
	for t := range n {
		g := &G{number: t, unscheduled: true, body: func() { body(t) }}
		g.launch(true)
		active = append(active, g)
	}
	for _, g := range others {
		if g != nil {
			g.number = -1
			g.activate()
		}
	}
	for t := range n {
		active[t].run()
	}
}

// Idle stops the calling thread until Start.
func Idle() {
	g := current
	if g.call.origin != nil {
		g.call.origin.over = true
	}
	g.op, g.call, g.unscheduled = Op{Action: idling}, call{}, true
	changes++
	g.stop()
}

// IsIdle reports whether thread t is stopped in Idle.
func IsIdle(t int) bool { return active[t].op.Action == idling }

// AboutToSwap reports whether thread t is stopped before a compare-and-swap that would succeed.
func AboutToSwap(t int) bool {
	op := &active[t].op
	return op.effect == compares && op.found() == op.A
}

// Start lets an idle thread go on. Unless c is nil, it stops before each step.
func Start(t int, c *Call) {
	g := active[t]
	g.loop.forget()
	g.call.origin, g.unscheduled = c, c == nil
	if g.unscheduled {
		g.held = 0
	} else {
		c.began = now
	}
	g.run()
}

// Publish orders all that thread t has done before what any thread does next.
func Publish(t int) { active[t].closeAccesses() }

// Begin starts a schedule under r with create, which makes its locks. The goroutines that
// create started for the last schedule's locks are ended, but for those of the
// first schedule, which may serve the whole port.
func Begin(r Rules, create func()) {
	rules = r
	schedules++
	preparing, open, keptAlive = true, open[:0], nil
	clear(keyRanks)
	endFactoryGroups(schedules <= 2)
	if schedules > 2 {
		for _, g := range fromFactory {
			g.kill()
		}
	}
	for _, g := range active[threads:] {
		if g != nil && g.waiting.timer != nil && g.waiting.timer.cancels != nil {
			g.kill()
		}
	}
	fromFactory, inFactory = fromFactory[:0], true
	driver.loop.forget()
	create()
	inFactory = false
	settle()
	clear(pools)
	started = started[:0]
	now += int64(time.Second)
	idleMoves, lastRun, roundsDue = 0, nil, max(roundsDue, laterRounds)

	// Older ones that only another goroutine can wake are out of sight until it does.
	others := slices.Clone(active[threads:])
	active = active[:threads]
	for _, g := range others {
		if g != nil {
			leftOver := g.call.origin != nil
			g.number, g.call = -1, call{}
			if leftOver && g.shouldRetire() {
				g.retire()
				continue
			}
			g.tryBackground()
			if g.op.until != completed || g.waiting.timer != nil || slices.Contains(fromFactory, g) {
				g.activate()
			}
		}
	}
	preparing = false
}

// Offers appends the moves that are possible now.
func Offers(list []sched.Offer) []sched.Offer {
	offers := foregroundOffers(list)
	if len(background)+len(retired) == 0 {
		return offers
	}
	stuck := slices.ContainsFunc(active[:threads], func(g *G) bool { return g.op.Action != idling }) ||
		rules.Test && TestIsRunning()
	goesOn := func(o sched.Offer) bool { return o.Kind != sched.GivesUp && (stuck || o.Kind != sched.Polls) }
	if slices.ContainsFunc(offers, goesOn) {
		return offers
	}
	promoted := runBackground(stuck)
	if stuck && !promoted {
		recallRetired()
	}
	return foregroundOffers(list)
}

func foregroundOffers(list []sched.Offer) []sched.Offer {
	for _, g := range active {
		if g == nil {
			continue
		}
		offer := sched.Offer{Move: sched.Move{Thread: uint8(min(g.number, 255))}}
		switch {
		case g.op.Action == asking:
			list, offer.Kind = list[:0], sched.Answers
			for i := range int(g.op.A) {
				offer.Choice, offer.Costly = sched.Answer(i), i >= int(g.op.B)
				list = append(list, offer)
			}
			return list
		case g.op.Action == sleeping && g.number >= threads && !g.loop.blocked:
			offer.Kind = g.sleepKind()
		case g.op.Action == rangingSlowly && g.ready():
			offer.Kind = sched.Wakes
		case g.ready():
			offer.Kind = sched.Steps
		case g.waiting.timer != nil && g.waiting.timer.cancels != nil && !g.waiting.timer.cancels.watched():
			continue
		case g.waiting.timer != nil:
			g.noteTimer(g.waiting.timer)
			offer.Choice, offer.Kind = sched.Timeout, g.timerKind()
		case g.maySpinOn():
			offer.Kind = sched.Polls
		default:
			continue
		}
		if offer.Kind != sched.Polls || idleMoves < maxIdleMoves || rules.Test && idleMoves < maxTestIdleMoves {
			list = append(list, offer)
		}
	}
	if rules.Test {
		return inOrderOfTime(list)
	}
	return list
}

func (g *G) ready() bool { return g.enabled() && (!g.loop.blocked || g.loop.mayProgress()) }

// maySpinOn reports whether g spins, and might yet reach a limit of its own.
func (g *G) maySpinOn() bool {
	return g.loop.blocked && g.enabled() && (!g.loop.exhausted || g.loop.changesSeen != changes)
}

func (g *G) timerKind() sched.OfferKind {
	kind := g.waiting.timer.offer(*g.firings())
	// A waiter that also polls has lost no wake-up, though its timeout comes first.
	if kind == sched.GivesUp && (g.onlyPauses() || g.waitsOn(isPause)) {
		return sched.Wakes
	}
	return kind
}

func isPause(t *Timer) bool { return t.offer(0) == sched.Wakes }

// waitsOn reports whether g selects on such a timer.
func (g *G) waitsOn(such func(*Timer) bool) bool {
	return slices.ContainsFunc(g.waiting.in, func(id unsafe.Pointer) bool {
		return timers[id] != nil && such(timers[id])
	})
}

// firstActive returns such a goroutine of those that the scheduler sees, or nil.
func firstActive(such func(*G) bool) *G {
	for _, g := range active {
		if g != nil && such(g) {
			return g
		}
	}
	return nil
}

// onlyPauses reports whether g waits for nothing but time to pass.
func (g *G) onlyPauses() bool {
	for _, id := range g.waiting.in {
		deadline := firstActive(func(other *G) bool {
			return other.waiting.timer != nil && other.waiting.timer.closes == id
		})
		if timers[id] == nil && deadline == nil {
			return false
		}
	}
	return len(g.waiting.in) > 0
}

// stranded reports whether g, whose timer is about to fire, is owed a wake-up that nobody is left to give.
func (g *G) stranded() bool {
	t := g.waiting.timer
	owed := t.ends != nil && !t.ends.GivesUp && t.cancels == nil && !t.ends.exceeds(t.length)
	return owed && !g.polls() && !g.mayBeWoken()
}

// polls reports whether g, which waits on its call's timeout, would look again with no wake-up.
func (g *G) polls() bool {
	t := g.waiting.timer
	if g.onlyPauses() && (len(g.waiting.in) > 1 || !t.ends.needsWaking(t.length)) {
		return true
	}
	return g.waitsOn(func(other *Timer) bool { return other != t })
}

// mayBeWoken reports whether another goroutine can still do anything but give up.
func (g *G) mayBeWoken() bool {
	return len(retired) > 0 || slices.ContainsFunc(foregroundOffers(nil), func(o sched.Offer) bool {
		return int(o.Thread) != g.number && o.Kind != sched.GivesUp
	})
}

// sleepKind is for the sleep of a goroutine of the port's, which is a timer in all but name.
func (g *G) sleepKind() sched.OfferKind {
	c, d := g.call.origin, time.Duration(g.op.A)
	switch {
	case g.call.fired >= eagerSleeps && !g.loop.polling:
		return sched.Polls
	case isLong(d) && !c.isTimeout(d):
		g.noteLongWait(d)
		return sched.Polls
	case g.call.fired >= eagerFirings:
		return sched.Steps
	case c.isTimeout(d) && !c.over && !c.GivesUp && c.needsWaking(d):
		return sched.GivesUp
	}
	return sched.Wakes
}

// Make makes a move that Offers gave.
func Make(m sched.Move) { active[m.Thread].move(m.Choice) }

func (g *G) move(choice sched.Choice) {
	switch {
	case g.op.Action == asking:
		g.choice = choice.Number()
		last := lastRun
		lastRun = g
		defer func() { lastRun = last }()
	case choice == sched.Timeout:
		if g.stranded() {
			g.waiting.timer.ends.Stranded = true
		}
		if g.timerKind() == sched.Polls {
			countIdleMove()
		}
		g.expire()
	case g.loop.blocked:
		g.loop.exhausted = !g.loop.mayProgress()
		if g.loop.exhausted {
			idleMoves++
		}
		g.loop.blocked = false
	default:
		g.call.waited = true
		if g.op.Action == sleeping && g.number >= threads && g.sleepKind() == sched.Polls {
			countIdleMove()
		}
	}
	g.run()
}

// countIdleMove counts a move that is made for want of any other. It moves the clock,
// so that a poller with a deadline gets there.
func countIdleMove() {
	idleMoves++
	now += 100 * tick * int64(idleMoves)
}

// Settle runs the port's goroutines until none is ready.
func Settle() { runWhile((*G).ready) }

// settle is Settle before a schedule, which leaves sleepers to that.
func settle() {
	runWhile(func(g *G) bool { return g.ready() && g.op.Action != sleeping })
}

func runWhile(ready func(*G) bool) {
	const enough = 1_000_000 // for one that never rests, which then shows as a livelock
	for range enough {
		g := firstActive(ready)
		if g == nil {
			return
		}
		g.move(0)
	}
}

// yieldIfDriver lets the port's goroutines run if the driver expects that of a pause.
func yieldIfDriver() {
	if current == driver && !peeking {
		Settle()
	}
}

// waitAsDriver is how the driver waits: it runs the others, and fires
// timers in their order.
func waitAsDriver() {
	g := driver
	for !g.ready() {
		other := firstActive((*G).ready)
		if other != nil {
			other.move(0)
			continue
		}
		if len(background) > 0 && g.waiting.timer == nil { // which may be what it waits for
			background[0].toForeground()
			continue
		}
		var first *G
		for _, other := range append([]*G{g}, active...) {
			timed := other != nil && other.waiting.timer != nil
			if timed && (first == nil || other.waiting.timer.when < first.waiting.timer.when) {
				first = other
			}
		}
		switch {
		case first == nil && g.loop.blocked && g.enabled():
			g.loop.forget() // its loop may yet end by itself
		case first == g:
			g.expire()
		case first != nil:
			first.expire()
			first.run()
		default:
			time.Sleep(time.Millisecond) // for code that was not rewritten, or the watchdog
		}
	}
	g.loop.blocked = false
}

// Peek calls look in the middle of a schedule, unless it would wait or communicate.
func Peek(look func()) {
	peeking = true
	defer func() {
		peeking = false
		_ = recover() // from abortPeek, or a panic at a state that is only half made
	}()
	look()
}

func abortPeek() {
	if peeking {
		panic("a look between two steps cannot wait")
	}
}
