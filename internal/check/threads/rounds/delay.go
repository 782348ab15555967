package rounds

import (
	"math/rand/v2"
	"time"

	"github.com/pysync/pysync/internal/check/common/program"
)

// A delayer chooses how late a thread starts. Half of its delays sweep every scale.
// But a window of nanoseconds may open microseconds into a call, after a spin or a
// timeout, and so the others home in on a mark: each is made longer if the rival had
// not got there yet, and shorter if it had.
//
// Delays are in turns of spin, each about a nanosecond.
type delayer struct {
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

type plan struct {
	delay int
	mark  mark
}

func newDelayer(timed, unmarked bool) delayer {
	return delayer{random: rand.New(rand.NewPCG(rand.Uint64(), rand.Uint64())), timed: timed, unmarked: unmarked}
}

// next plans a round. Every thread passes the same turn.
func (d *delayer) next(turn uint64, late bool) plan {
	d.timeout = program.Brief
	m := [...]mark{nowhere, atChange, nowhere, atChange, nowhere, atChange, nowhere, atReturn}[turn%8]
	if m == nowhere {
		d.timeout = 1 << d.random.IntN(15)
	} else if !d.timed {
		m = atChange
	}
	switch {
	case !late:
		return plan{delay: d.random.IntN(128)} // so that the late thread can also be first
	case m == nowhere:
		return plan{delay: d.sweep()}
	case m == atChange && d.unmarked:
		return plan{delay: d.random.IntN(512)}
	}
	// Looking at the mark takes time too, so most delays fall short of it.
	spread := 256 + d.centre[m]/8
	return plan{max(d.centre[m]+spread/2-d.random.IntN(2*spread), 0), m}
}

func (d *delayer) correct(m mark, passed bool) {
	step := 8 + d.centre[m]/16
	if passed {
		step *= -3
	}
	d.centre[m] = max(d.centre[m]+step, 0)
	if d.centre[m] > farthest[m] {
		d.centre[m] = 0
	}
}

// sweep returns a delay of any scale, with few long ones since they cost the most.
func (d *delayer) sweep() int {
	scale := 6 + d.random.IntN(7)
	if d.random.IntN(16) == 0 {
		scale += 4
	}
	return d.random.IntN(1 << scale)
}

// hold returns a pause between two calls, in which a second holder can show itself.
func (d *delayer) hold() int { return d.random.IntN(2) * d.random.IntN(512) }

func (d *delayer) spin(turns int) {
	x := d.spun
	for range turns {
		x = x*1664525 + 1 // each turn waits for the last, so all take the same time
	}
	d.spun = x
}
