package control

import (
	"slices"
	"time"
)

// This file is about timers and goroutines that outlast a schedule.

// A timer of a second or more is mostly a watchdog, which fires only if all is stuck.
// One of an hour or more stands for never. The margin is for a context, whose timer is a few ticks short.
const (
	longTimer    = time.Second - time.Millisecond
	endlessTimer = time.Hour
)

func isLong(d time.Duration) bool { return d >= endlessTimer || d > longTimer && !rules.LongWaits }

// noteTimer is told of each timer that g could be woken by.
func (g *G) noteTimer(t *Timer) {
	if isLong(t.length) && t.ends == nil {
		g.noteLongWait(t.length)
	}
}

// noteLongWait leaves out what the port does by itself, until that has touched the program.
func (g *G) noteLongWait(d time.Duration) {
	if d < endlessTimer && !observed.LongWaits {
		observed.LongWaits = g.promoted || g.call.origin != nil || slices.Contains(fromFactory, g)
	}
}

// A call may leave a goroutine behind that has a timer, or that waits for a lock. The first of a kind may serve
// the whole port. If later schedules leave more, each was most likely for its own lock,
// and they would pile up. So they retire: they run only if another goroutine wakes
// them, or if a schedule is stuck.
const (
	maxRetired  = 64 // older ones are ended
	maxRecalled = 4
)

var (
	firstLeft = map[uintptr]int{} // by entry, the schedule before which one was first left
	retired   []*G
	recalled  int // the latest schedule that has done that
)

// shouldRetire reports whether g, which a call of the last schedule has left, is to retire.
func (g *G) shouldRetire() bool {
	if g.waiting.timer == nil && g.op.until == completed {
		return false // it is out of sight already
	}
	if firstLeft[g.entry] == 0 {
		firstLeft[g.entry] = schedules
	}
	return firstLeft[g.entry] != schedules
}

func (g *G) retire() {
	g.idle = true
	retired = append(retired, g)
	if len(retired) > maxRetired {
		oldest := retired[0]
		if oldest.idle {
			oldest.kill()
		}
		retired = retired[1:]
	}
}

// recallRetired brings the youngest back, once in a schedule.
func recallRetired() {
	if recalled == schedules {
		return
	}
	recalled = schedules
	for _, g := range retired[max(len(retired)-maxRecalled, 0):] {
		g.activate()
	}
}
