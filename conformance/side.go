package conformance

import (
	"cmp"
	"errors"
	"sync"
	"time"

	"github.com/pysync/pysync/internal/check/rest"
	"github.com/pysync/pysync/internal/core/waitq"
)

// A side is a port as the suite runs it.
type side struct {
	Port
	features features
	watchdog time.Duration
	waivers  []string
	calling  func(call string)

	strandings int // how often spoil has been called
}

// newSide takes options that are complete.
func newSide(p Port, opts Options) *side {
	return &side{Port: p, features: featuresOf(&p), watchdog: opts.Watchdog, waivers: opts.Waive, calling: opts.Calling}
}

// lot names the side's parking lot, which the two sides of a library share.
func (s *side) lot() string { return cmp.Or(s.library, s.Name) }

// faultSince returns C's latest complaint if it has made more than *known, which it updates.
func (s *side) faultSince(known *int) string {
	if s.faults == nil {
		return ""
	}
	before := *known
	var latest string
	if *known, latest = s.faults(); *known == before {
		return ""
	}
	return "C reports " + latest
}

// What earlier checks have left behind. Whoever holds the turn may use it.
var (
	turn sync.Mutex
	// spoilt marks the buckets of each lot in which a faulty port has left waiters.
	spoilt = map[string]*[waitq.Buckets]bool{}
	dump   rest.Dump
)

// spoil keeps later checks away from a bucket.
func (s *side) spoil(bucket uintptr) {
	if spoilt[s.lot()] == nil {
		spoilt[s.lot()] = new([waitq.Buckets]bool)
	}
	spoilt[s.lot()][bucket] = true
	s.strandings++
}

var errNoBuckets = errors.New("earlier failures have left waiters in nearly every bucket")

// errHang ends a run, because the threads that caused it are still at work.
var errHang = errors.New("hang")
