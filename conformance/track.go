package conformance

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/threads/port"
	"github.com/pysync/pysync/internal/check/threads/rounds"
	"github.com/pysync/pysync/pure"
)

// A track is a side as package rounds runs it.
type track struct {
	race       program.Race
	objects    []program.Object
	locks      port.Locks
	bad        port.Buckets   // the buckets that earlier failures have left waiters in
	bucket     atomic.Uintptr // of the present slot
	memory     *trackMemory
	used       int // of memory's slots
	complaints int
	sleepers   func() int
	starting   sync.WaitGroup
}

// Each object has a row of memory, and each round a slot in every row. Rows are a
// whole number of bucket tables apart, so an object's bucket is its slot's plus its own.
const (
	slotWords = 16 // two cache lines
	slots     = program.Buckets
)

type trackMemory [3][(slotWords + 2) * program.Buckets]uint64

func newTrack(s *port.Side, race program.Race) (*track, error) {
	t := &track{locks: port.Locks{Side: s}, race: race, objects: race.Objects(), bad: s.Stranded(), used: slots}
	free := 0
	for bucket := range uintptr(program.Buckets) {
		if t.fits(bucket) {
			free++
		}
	}
	if free == 0 {
		return nil, port.ErrNoBuckets
	}
	t.sleepers = s.CountSleepers(rounds.CallFrame, "")
	t.Fault()
	t.starting.Add(len(race.Threads))
	return t, nil
}

func (t *track) fits(bucket uintptr) bool {
	return !slices.ContainsFunc(t.objects, func(o program.Object) bool {
		return t.bad[(bucket+t.race.DeclOf(o).Bucket)%program.Buckets]
	})
}

func (t *track) bucketOf(o program.Object) uintptr {
	return (t.bucket.Load() + t.race.DeclOf(o).Bucket) % program.Buckets
}

// Fresh uses no address twice, since a port may keep its state elsewhere.
func (t *track) Fresh() {
	for found := false; !found; t.used++ {
		if t.used == slots {
			t.memory, t.used = new(trackMemory), 0
		}
		t.bucket.Store(uintptr(unsafe.Pointer(&t.memory[0][t.used*slotWords])) % program.Buckets)
		found = t.fits(t.bucket.Load())
	}
	for row, o := range t.objects {
		at := t.memory[row][(t.used-1)*slotWords:]
		for uintptr(unsafe.Pointer(&at[0]))%program.Buckets != t.bucketOf(o) {
			at = at[1:]
		}
		t.locks.Create(o, unsafe.Pointer(&at[0]))
	}
}

func (t *track) Word(o program.Object) uint64 { return t.locks.Bits(o) }

func (t *track) Thread(number int, inOnce func(), fn func(func(*program.Call) int64)) {
	c := &port.Caller{Locks: &t.locks, Number: number + 1, Ident: pure.NewIdent(), Step: func(call *program.Call) {
		if call.Op == program.Do {
			inOnce()
		}
	}}
	c.Starting = &t.starting
	perform := func(call *program.Call) int64 {
		if call.Op.Cancellable() {
			// With a deadline, a lock could fairly give up just before the context knows that it is done.
			ctx, cancel := context.WithCancel(context.Background())
			defer cancel()
			defer time.AfterFunc(call.Timeout, cancel).Stop()
			c.Context = ctx
		}
		return c.Perform(call)
	}
	c.Serve(t.race.Attached, func() { fn(perform) })
}

func (t *track) Sleepers() int { return t.sleepers() }

func (t *track) Fault() string { return t.locks.Side.ComplaintSince(&t.complaints) }
