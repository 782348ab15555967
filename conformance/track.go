package conformance

import (
	"slices"
	"sync/atomic"
	"unsafe"

	"github.com/pysync/pysync/internal/check/program"
	"github.com/pysync/pysync/internal/check/rounds"
	"github.com/pysync/pysync/internal/core/waitq"
	"github.com/pysync/pysync/pure"
)

// A track is a side as package rounds runs it.
type track struct {
	side     *side
	race     program.Race
	objects  []program.Object
	locks    locks
	bad      [waitq.Buckets]bool // the buckets that earlier failures have spoilt
	bucket   atomic.Uintptr      // of the present slot
	memory   *trackMemory
	used     int // of memory's slots
	faults   int
	stranded int // the sleepers that were there before
}

// Each object has a row of memory, and each round a slot in every row. Rows are a
// whole number of bucket tables apart, so an object's bucket is its slot's plus its own.
const (
	slotWords = 16 // two cache lines
	slots     = waitq.Buckets
)

type trackMemory [3][(slotWords + 2) * waitq.Buckets]uint64

func newTrack(s *side, race program.Race) (*track, error) {
	t := &track{side: s, race: race, objects: race.Objects(), used: slots}
	if bad := spoilt[s.lot()]; bad != nil {
		t.bad = *bad
	}
	free := 0
	for bucket := range uintptr(waitq.Buckets) {
		if t.fits(bucket) {
			free++
		}
	}
	if free == 0 {
		return nil, errNoBuckets
	}
	if len(spoilt) > 0 || s.Sleepers != nil {
		t.stranded = t.Sleepers()
	}
	t.Fault()
	return t, nil
}

func (t *track) fits(bucket uintptr) bool {
	return !slices.ContainsFunc(t.objects, func(o program.Object) bool { return t.bad[(bucket+t.race.PlaceOf(o).Bucket)%waitq.Buckets] })
}

func (t *track) bucketOf(o program.Object) uintptr {
	return (t.bucket.Load() + t.race.PlaceOf(o).Bucket) % waitq.Buckets
}

// Fresh uses no address twice, since a port may keep its state elsewhere.
func (t *track) Fresh() {
	for found := false; !found; t.used++ {
		if t.used == slots {
			t.memory, t.used = new(trackMemory), 0
		}
		t.bucket.Store(uintptr(unsafe.Pointer(&t.memory[0][t.used*slotWords])) % waitq.Buckets)
		found = t.fits(t.bucket.Load())
	}
	for row, o := range t.objects {
		at := t.memory[row][(t.used-1)*slotWords:]
		for uintptr(unsafe.Pointer(&at[0]))%waitq.Buckets != t.bucketOf(o) {
			at = at[1:]
		}
		t.locks[o] = createLock(t.side, o, unsafe.Pointer(&at[0]))
	}
}

func (t *track) Word(o program.Object) uint64 { return t.locks.bitsOf(o) }

func (t *track) Thread(number int, inOnce func(), fn func(func(*program.Call) int64)) {
	c := &caller{side: t.side, locks: &t.locks, number: number + 1, ident: pure.NewIdent(), step: func(call *program.Call) {
		if call.Op == program.Do {
			inOnce()
		}
	}}
	serve := func(thread Thread) {
		defer c.unpin()
		c.thread = thread
		fn(c.perform)
	}
	if t.race.Attached {
		t.side.WithThread(serve)
	} else {
		serve(nil)
	}
}

func (t *track) Sleepers() int {
	if t.side.Sleepers != nil {
		return t.side.Sleepers() - t.stranded
	}
	return dump.Sleepers(rounds.CallFrame, idleFrame) - t.stranded
}

func (t *track) Fault() string { return t.side.faultSince(&t.faults) }
