package line

import (
	"context"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/seam"
)

// awakeCourtesy is the longest that a release waits for a first member that is awake.
const awakeCourtesy = 20 * time.Microsecond

// Released is called after a release that found the parked bit set. If the first
// in line has been overtaken, it lets that one have a look at the lock before it
// returns, unless mustNotWait, which may be nil, says so. It does not touch the
// lock, which may be gone.
//
//go:norace
func Released(lock unsafe.Pointer, mustNotWait func() bool) {
	b := Table.Lock(lock)
	first := placeOf(b.First(lock))
	if first == nil {
		b.Unlock()
		return
	}
	first.whole.moved()
	first.overtaken++
	owed := debt{first: first, overtaken: first.overtaken, looks: first.looks, parked: first.state == parked, limit: first.policy.Courtesy}
	// With one processor, whoever was woken cannot even try until the caller yields.
	waits := !first.absent && (first.overtaken > 1 || owed.limit > 0 && seam.Alone())
	b.Unlock()
	if waits && (mustNotWait == nil || !mustNotWait()) {
		owed.pay(lock)
	}
}

// PassOnIfDone follows an acquisition. If ctx is done, that may have been before
// the release, so it unlocks again, which wakes the next waiter, and says why.
func PassOnIfDone(ctx context.Context, unlock func()) error {
	if !seam.Extras {
		return nil
	}
	err := ctx.Err()
	if err != nil {
		unlock()
	}
	return err
}

// A debt is a look at the lock that a release owes to the first in line.
type debt struct {
	first     *Place
	overtaken int
	looks     uint32
	parked    bool
	limit     time.Duration
}

//go:norace
func (d debt) pay(lock unsafe.Pointer) {
	if !d.parked {
		d.limit = max(d.limit, awakeCourtesy)
	}
	for spent := time.Duration(0); ; {
		// A member that is awake is probably looking already, from another processor.
		if !d.parked && spent < 2*glance && !seam.Alone() {
			spent += seam.Spin(glance / 4)
		} else {
			spent += seam.GiveWay()
		}
		b := Table.Lock(lock)
		// The attempt of one look may have come before the release, but not that of two.
		// A recycled Place has been overtaken less often.
		paid := placeOf(b.First(lock)) != d.first || d.first.overtaken < d.overtaken || d.first.looks-d.looks >= 2
		if !paid && spent >= d.limit {
			paid, d.first.absent = true, d.limit > 0
		}
		b.Unlock()
		if paid {
			return
		}
	}
}
