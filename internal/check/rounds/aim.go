package rounds

import (
	"math/rand/v2"
	"time"

	"github.com/pysync/pysync/internal/check/program"
)

// An aim chooses how late a thread starts. Half of its delays sweep every scale.
// But a window of nanoseconds may open microseconds into a call, after a spin or a
// timeout, and so the others home in on a mark: each is made longer if the rival had
// not got there yet, and shorter if it had.
//
// Delays are in turns of spin, each about a nanosecond.
type aim struct {
	random   *rand.Rand
	timed    bool // the race has a brief timeout
	unmarked bool // its waiters leave the word as it is
	centre   [marks]int
	spun     int           // keeps the compiler from dropping spin's loop
	timeout  time.Duration // stands for program.Brief in this round
}

// A mark is a moment in the rival's first call.
type mark uint8

const (
	nowhere  mark = iota
	atChange      // it changes the lock's word, as when it sets the parked bit
	atReturn      // it returns, as when it has timed out
	marks
)

// farthest is the delay at which the hunt for a mark starts over.
var farthest = [marks]int{atChange: 1 << 15, atReturn: 1 << 17}

type shot struct {
	delay int
	mark  mark
}

func newAim(timed, unmarked bool) aim {
	return aim{random: rand.New(rand.NewPCG(rand.Uint64(), rand.Uint64())), timed: timed, unmarked: unmarked}
}

// next plans a round. Every thread passes the same turn.
func (a *aim) next(turn uint64, late bool) shot {
	a.timeout = program.Brief
	m := [...]mark{nowhere, atChange, nowhere, atChange, nowhere, atChange, nowhere, atReturn}[turn%8]
	if m == nowhere {
		a.timeout = 1 << a.random.IntN(15)
	} else if !a.timed {
		m = atChange
	}
	switch {
	case !late:
		return shot{delay: a.random.IntN(128)} // so that the late thread can also be first
	case m == nowhere:
		return shot{delay: a.sweep()}
	case m == atChange && a.unmarked:
		return shot{delay: a.random.IntN(512)}
	}
	// Looking at the mark takes time too, so most shots fall short of it.
	spread := 256 + a.centre[m]/8
	return shot{max(a.centre[m]+spread/2-a.random.IntN(2*spread), 0), m}
}

func (a *aim) correct(m mark, passed bool) {
	step := 8 + a.centre[m]/16
	if passed {
		step *= -3
	}
	if a.centre[m] = max(a.centre[m]+step, 0); a.centre[m] > farthest[m] {
		a.centre[m] = 0
	}
}

// sweep returns a delay of any scale, with few long ones since they cost the most.
func (a *aim) sweep() int {
	scale := 6 + a.random.IntN(7)
	if a.random.IntN(16) == 0 {
		scale += 4
	}
	return a.random.IntN(1 << scale)
}

// hold returns a pause between two calls, in which a second holder can show itself.
func (a *aim) hold() int { return a.random.IntN(2) * a.random.IntN(512) }

func (a *aim) spin(turns int) {
	x := a.spun
	for range turns {
		x = x*1664525 + 1 // each turn waits for the last, so all take the same time
	}
	a.spun = x
}
