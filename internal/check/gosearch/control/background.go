package control

import (
	"slices"
	"unsafe"
)

// A goroutine that keeps waking by itself, as on a ticker, could run between any two
// steps of a schedule. If it shares nothing with the program, all those schedules are
// equivalent, and one is enough: that in which it runs last. So such a goroutine starts
// in the background, out of the scheduler's sight, and runs only once the schedule has
// no move left. As soon as it and the foreground have a conflict, which is to touch the
// same thing with at least one write, it joins the foreground for good, and the search
// must begin again.
const (
	firstRounds = 1000 // that the background runs after its first schedule, or one that is stuck
	laterRounds = 2 * eagerFirings
	maxTurn     = 100 // operations in one round

)

// A footprint has all that has been touched, and says whether that was written.
type footprint map[unsafe.Pointer]bool

func (f footprint) add(p unsafe.Pointer, write bool) { f[p] = f[p] || write }

func (f footprint) conflicts(p unsafe.Pointer, write bool) bool {
	written, touched := f[p]
	return touched && (written || write)
}

// A group is a goroutine in the background, with those that it has started.
type group struct {
	members   []*G
	footprint footprint
	factory   int // if it lasts for one schedule: its index in fromFactory; or -1
}

var (
	background []*group
	foreground = footprint{}

	// promotedInFactory has the indexes in fromFactory that have had a conflict.
	promotedInFactory = map[int]bool{}

	roundsDue  = firstRounds
	promotions int
	regrouped  bool
)

// Regrouped reports whether, since it was last called, a goroutine has come into the
// scheduler's sight or gone out of it, so that earlier schedules were of another tree.
func Regrouped() bool {
	was := regrouped
	regrouped = false
	return was
}

// wakesItself reports whether g, at rest between schedules, will go on unasked.
func (g *G) wakesItself() bool {
	t := g.waiting.timer
	if t != nil {
		return t.firesInBackground()
	}
	return g.enabled()
}

// firesInBackground is false for what may be a watchdog. A ticker's has to look first.
func (t *Timer) firesInBackground() bool {
	return !isLong(t.length) || t.period > 0 && t.period < endlessTimer
}

// tryBackground moves g to the background if it may belong there.
func (g *G) tryBackground() {
	factory := slices.Index(fromFactory, g)
	switch {
	case g.promoted, promotedInFactory[factory], !g.wakesItself():
		return
	case factory < 0 && schedules > 1: // an earlier schedule has had it in sight
		clear(foreground) // which has g's own steps
		roundsDue, regrouped = firstRounds, true
	}
	g.toBackground(factory)
}

func (g *G) toBackground(factory int) {
	g.deactivate()
	g.loop.forget()
	b := &group{members: []*G{g}, footprint: footprint{}, factory: factory}
	g.group, background = b, append(background, b)
	pending := append([]unsafe.Pointer{g.op.Address}, g.waiting.in...)
	t := g.waiting.timer
	if t != nil {
		pending = append(pending, t.id)
	}
	for _, p := range pending {
		g.touch(p, p != g.op.Address || g.op.writes())
	}
}

// touch is told of all that the calling goroutine is about to touch.
func touch(p unsafe.Pointer, write bool) {
	if len(background) > 0 && !peeking {
		current.touch(p, write)
	}
}

func (g *G) touch(p unsafe.Pointer, write bool) {
	switch {
	case p == nil:
	case g.group != nil:
		g.group.footprint.add(p, write)
		if foreground.conflicts(p, write) {
			g.group.toForeground()
		}
	default:
		// What comes before a schedule cannot be interleaved with it.
		if g != driver && !preparing {
			foreground.add(p, write)
		}
		promoteConflicts(p, write)
	}
}

func promoteConflicts(p unsafe.Pointer, write bool) {
	for {
		i := slices.IndexFunc(background, func(b *group) bool { return b.footprint.conflicts(p, write) })
		if i < 0 {
			return
		}
		background[i].toForeground()
	}
}

func (b *group) toForeground() {
	background = slices.DeleteFunc(background, func(other *group) bool { return other == b })
	promotions++
	regrouped, idleMoves = true, 0
	if b.factory >= 0 {
		promotedInFactory[b.factory] = true
	}
	for _, g := range b.members {
		g.group, g.promoted, g.call = nil, true, call{}
		g.activate()
	}
	// In the order of the groups, and not that of a map, for it decides their numbers.
	for i := 0; i < len(background); i++ {
		for p, write := range background[i].footprint {
			if b.footprint.conflicts(p, write) {
				background[i].toForeground()
				i = -1
				break
			}
		}
	}
	for p, write := range b.footprint {
		foreground.add(p, write)
	}
}

// makeRunnable makes g, whose wait has ended or may end, one that somebody will run.
func (g *G) makeRunnable() {
	b := current.group
	switch {
	case b == nil, g.group != nil, g.ended: // nothing crosses from the background
	case g.promoted, g == driver, g.isThread():
		b.toForeground()
	default:
		g.toBackground(slices.Index(fromFactory, g))
	}
	g.activate()
}

// stepInBackground is Step for g in the background, where a turn lasts until it pauses.
func (g *G) stepInBackground() {
	g.turnLength++
	if g.turnLength > maxTurn || g.op.Action == sleeping || g.op.Action == yielding || !g.enabled() {
		g.stop()
	}
}

// runBackground runs the background after a schedule, and reports whether that has
// brought any of it to the foreground. If the schedule is stuck, long timers fire too.
func runBackground(stuck bool) (promoted bool) {
	rounds := roundsDue
	roundsDue = 0
	if stuck {
		rounds = firstRounds
	}
	before := promotions
	defer func(seen uint64, last *G) { changes, lastRun = seen, last }(changes, lastRun)
	for ; rounds > 0 && now < horizon/2; rounds-- {
		for i := 0; i < len(background); i++ {
			b := background[i]
			b.members = slices.DeleteFunc(b.members, func(g *G) bool { return g.ended })
			for _, g := range b.members {
				t := g.waiting.timer
				fires := t != nil && (stuck || t.firesInBackground())
				if g.ended || !g.enabled() && !fires {
					continue
				}
				if !g.enabled() {
					g.expire()
				}
				g.turnLength, g.call.fired = 0, 0
				g.run()
				if promotions != before {
					return true
				}
			}
		}
	}
	return false
}

// endFactoryGroups ends the background that belongs to the last schedule's locks, or
// with keep makes it last.
func endFactoryGroups(keep bool) {
	var ending []*G
	background = slices.DeleteFunc(background, func(b *group) bool {
		if keep || b.factory < 0 {
			b.factory = -1
			return len(b.members) == 0
		}
		ending = append(ending, b.members...)
		return true
	})
	for _, g := range ending {
		g.kill()
	}
}
