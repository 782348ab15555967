package line

import (
	"time"

	"github.com/pysync/pysync/internal/core/seam"
)

const (
	// A lock that two processors pass back and forth costs more than the work that it
	// usually guards. So the first keeps away from it for a pause, which doubles for as
	// long as this processor keeps losing.
	leastPause = time.Microsecond
	mostPause  = 16 * time.Microsecond
	streakEnds = 16 * mostPause

	// With the parked bit set, it looks often enough to see a release.
	shortPause = 250 * time.Nanosecond
)

// pace is how far a member has got in its waiting.
type pace struct {
	spent    time.Duration // in pauses, since it became the first or saw a move
	pauses   int
	first    bool
	moves    uint32
	justLost bool // so there is no point in looking yet
	late     bool // its last pause was a yield that took very long
}

// A streak is the latest pause that was made with a Place. A pool keeps Places by
// processor, so that is most likely the latest pause of this processor.
type streak struct {
	began  time.Time
	length time.Duration
}

//go:norace
func (s *streak) next() time.Duration {
	now := time.Now()
	if since := now.Sub(s.began); since < 0 || since > streakEnds {
		s.length = 0
	}
	s.began, s.length = now, min(max(2*s.length, leastPause), mostPause)
	return s.length
}

//go:norace
func (p *Place) marks() bool { return p.pace.spent >= p.policy.Mark }

// pause lets a little time pass. Among several members the holder may well be
// waiting for this processor. One alone does not yield, which on a loaded machine
// would take far longer than to park and be woken.
//
//go:norace
func (p *Place) pause(s sight) {
	pace := &p.pace
	mayYield := s.members > 1 || p.policy.Threads && p.marks()
	switch {
	case !s.first || seam.Alone() || mayYield && pace.pauses%2 == 0:
		took := seam.GiveWay()
		pace.spent += took
		pace.late = took > overload
	case p.marks():
		pace.spent += seam.Spin(shortPause)
	default:
		pace.spent += seam.Spin(p.streak.next())
	}
	pace.pauses++
	pace.justLost = false
}

// Retry is for a caller that must not wait in a line. It repeats try for some
// microseconds, without yielding, and reports whether it succeeded.
func Retry(try func(mark bool) bool) bool {
	for pause := leastPause; pause < mostPause/2 && !seam.Alone(); pause *= 2 {
		if seam.Spin(pause); try(false) {
			return true
		}
	}
	return false
}

// Snatch is Retry for a lock that is about to be released: it tries sooner. Such a
// lock is not busy with one user, so this processor's pauses start short again.
//
//go:norace
func Snatch(try func(mark bool) bool) bool {
	p := places.Get()
	p.streak.length = 0
	places.Put(p)
	for spent := time.Duration(0); spent < leastPause && !seam.Alone(); {
		if spent += seam.Spin(shortPause / 4); try(false) {
			return true
		}
	}
	return false
}

// Collided is for a caller whose compare-and-swap has met another's. It keeps away
// from the word for a moment, and reports whether it did.
func Collided() bool {
	if !seam.Extras || seam.Alone() {
		return false
	}
	p := places.Get()
	seam.Spin(p.streak.next())
	places.Put(p)
	return true
}
