package control

import (
	"fmt"
	"runtime"
	"slices"
	"unsafe"
)

// A spin loop has as many schedules as turns, all alike. So once a goroutine only
// repeats operations, finding what it found before, it runs on with no stops. If
// the loop has a limit, that brings it to the first new operation. If it goes on
// for endlessTurns operations, the goroutine counts as blocked until something
// changes, and the loop is remembered, so that the next time is quick.
const (
	preemptibleTurns = 3 // how often an operation is a place to preempt; one fewer after a yield
	sampleTurns      = 16
	endlessTurns     = 100_000
	maxRepeats       = 32 // distinct operations in a loop
)

// A repeat is an operation that a goroutine has made since another last ran.
type repeat struct {
	action   *Action
	address  unsafe.Pointer
	found    uint64
	size     uint8
	times    uint8
	looped   bool // it was made in a spin
	readOnly bool // it changed nothing
}

type loop struct {
	repeats []repeat
	yielded bool
	choices int // that it has made in spins

	// While the goroutine runs on with no stops.
	turns      int
	stack      stack // where it was after sampleTurns
	since      int64 // and when
	fewestHeld int
	blockAt    int // the turn from which it looks for a place to block

	polling     bool   // it has been blocked in this loop, and has not left it
	blocked     bool   // and is now
	changesSeen uint64 // the count of changes then
	exhausted   bool   // it has had a whole turn of endlessTurns since the last change
}

type stack [12]uintptr

var endless = map[stack]bool{}

func (l *loop) forget() { *l = loop{repeats: l.repeats[:0]} }

func (l *loop) find(op *Op, found uint64) *repeat {
	if op.effect == adds || op.Action == selecting || op.noun == readingMap.noun {
		found = op.A // a loop may count its turns; a send does not repeat a receive, nor one key another
	}
	for i := range l.repeats {
		r := &l.repeats[i]
		if r.action == op.Action && r.address == op.Address && r.found == found {
			return r
		}
	}
	if len(l.repeats) == maxRepeats {
		l.repeats = l.repeats[:0]
	}
	l.repeats = append(l.repeats, repeat{action: op.Action, address: op.Address, found: found, size: op.Size})
	return &l.repeats[len(l.repeats)-1]
}

// note is told of each operation as it is made.
func (l *loop) note(op *Op, found uint64) {
	r := l.find(op, found)
	switch {
	case r.times > 0: // it is a repeat
	case l.polling: // it has left its loop
		l.forget()
		r = l.find(op, found)
	default: // something new: what came before was no spin
		for i := range l.repeats {
			l.repeats[i].times, l.repeats[i].looped = min(l.repeats[i].times, 1), false
		}
	}
	r.times, r.readOnly = min(r.times+1, preemptibleTurns), !op.changes(found)
	r.looped = r.looped || l.turns > 0
}

// mustStop reports whether g must stop before its operation, which it otherwise does
// only if it is a place to preempt.
func (g *G) mustStop(preemptible bool) bool {
	l := &g.loop
	times := int(l.find(&g.op, g.op.found()).times)
	switch {
	case times == 0: // something new, so any spin is over
		turns := l.turns
		l.turns = 0
		if tracing && turns > 2 && !l.polling && !g.unscheduled {
			lines = append(lines, g.line("yield", fmt.Sprintf("goes on like that for %d more operations", turns), ""))
		}
		return preemptible
	case l.inFirstTurns(times):
		return preemptible
	case l.turns == 0: // the spin begins
		l.fewestHeld, l.blockAt = g.held, endlessTurns
	}
	l.turns++
	l.fewestHeld = min(l.fewestHeld, g.held)
	switch l.turns {
	case sampleTurns:
		l.stack, l.since = stack{}, now
		runtime.Callers(0, l.stack[:])
		if endless[l.stack] && !l.exhausted {
			l.blockAt = sampleTurns
		}
	case endlessTurns:
		endless[l.stack], now = true, l.since
	}
	// It blocks where it is least in the way: after its yield, and outside its locks.
	convenient := g.held == l.fewestHeld && (g.op.Action == yielding || !slices.ContainsFunc(l.repeats, repeat.yields))
	if l.turns < l.blockAt || !convenient && l.turns < l.blockAt+2*maxRepeats {
		return false
	}
	if !l.polling {
		changes++
	}
	l.repeats = slices.DeleteFunc(l.repeats, func(r repeat) bool { return !r.looped })
	l.turns, l.polling, l.blocked, l.changesSeen = 0, true, true, changes
	return true
}

// inFirstTurns reports whether an operation that has been made so many times is still a place to preempt.
func (l *loop) inFirstTurns(times int) bool {
	if l.yielded {
		times++
	}
	return l.turns == 0 && !l.polling && times < preemptibleTurns
}

func (r repeat) yields() bool { return r.looped && r.action == yielding }

// mayProgress reports whether a blocked loop might now find something new.
func (l *loop) mayProgress() bool {
	words := 0
	for _, r := range l.repeats {
		switch {
		case r.action == yielding, r.action == sleeping, r.action == timing: // which wait for nobody
		case r.size == 0 || !r.readOnly:
			return changes != l.changesSeen
		case (&Op{Address: r.address, Size: r.size}).found() != r.found:
			return true
		default:
			words++
		}
	}
	return words == 0 && changes != l.changesSeen
}

var yielding = &Action{verb: "yields"}

// Yield is runtime.Gosched.
func Yield() {
	localStep(Op{Action: yielding})
	current.loop.yielded, current.call.paused = true, true
	yieldIfDriver()
}
