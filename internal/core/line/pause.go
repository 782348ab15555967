package line

import (
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/seam"
	"github.com/pysync/pysync/internal/core/waitq"
)

const (
	// A glance is about what it costs to sleep and be woken, so a loser spins no longer.
	glance = time.Microsecond
	// mostAway is the longest that the first keeps away from a hammered lock.
	mostAway = 16 * glance
)

// A history is what is remembered of the contended locks of one bucket. It only steers
// pauses, so a lost update does no harm, and only hurried is guarded by the bucket.
type history struct {
	hurried int64         // how many more members are to park at once
	tried   time.Duration // when a loser last came back to the lock
	away    time.Duration // how long the next is to keep away
	stuck   bool          // a glance has failed, and nobody has left the line since
	_       [39]byte      // fills a cache line
}

var histories [waitq.Buckets]history

func historyOf(lock unsafe.Pointer) *history { return &histories[uintptr(lock)%waitq.Buckets] }

// SoonFree is Glance for a caller that has found lock busy, and would line up. If losses
// follow each other closely, the lock is being hammered, and passing it between processors
// costs more than the work that would overlap. Losers then keep away for longer each time.
//
//go:norace
func SoonFree(lock unsafe.Pointer, policy *Policy, free func() bool) bool {
	h, now := historyOf(lock), seam.Uptime()
	if now <= 0 || h.stuck {
		return false
	}
	away := h.away / 4
	if now-h.tried < policy.Hammer {
		away = min(max(2*h.away, glance/4), mostAway)
	}
	if h.tried, h.away = now+away, away; away >= glance || away > 0 && seam.Alone() {
		return false
	}
	if seam.Spin(away); Glance(free) {
		return true
	}
	h.stuck = true
	return false
}

// Glance spins for a moment, or until free returns true, which it reports.
func Glance(free func() bool) bool {
	for spent := time.Duration(0); !free(); spent += seam.Spin(glance / 16) {
		if spent >= glance || spent == 0 && seam.Alone() {
			return false
		}
	}
	return true
}

// Retry is for a caller that must not wait in a line. It repeats try for some
// microseconds, without yielding, and reports whether it succeeded.
func Retry(try func(mark bool) bool) bool {
	for pause := glance; pause < mostAway/2 && !seam.Alone(); pause *= 2 {
		if seam.Spin(pause); try(false) {
			return true
		}
	}
	return false
}

// pace is how far a member has got in its waiting.
type pace struct {
	spent    time.Duration // in pauses, since it became the first or saw a move
	pauses   int
	first    bool
	moves    uint32
	justLost bool // so there is no point in looking yet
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
	if mayYield := s.members > 1 || p.policy.Threads && p.marks(); !s.first || seam.Alone() || mayYield && pace.pauses%2 == 0 {
		pace.spent += seam.GiveWay()
	} else {
		pace.spent += seam.Spin(max(historyOf(p.Addr()).away-pace.spent, glance/4))
	}
	pace.pauses++
	pace.justLost = false
}
