// Package line makes CPython's locks quick and fair under load, without changing
// them. It has one rule: a goroutine may be delayed between any two of C's steps,
// as a scheduler might delay it, and nothing else. So every run is one that C has
// under some schedule.
//
// A goroutine that finds a lock busy spins for a moment, while that pays (see SoonFree).
// Then it joins the lock's line, in order of arrival, and stays in it until it has the
// lock or gives up. Within the rule:
//
//   - Only the first looks at the lock, with pauses. The others sleep in the line.
//     If it keeps losing it sets the parked bit, as C does before it parks, which
//     sends the next release down the slow path. Then it parks in C's queue.
//   - A release that finds the first overtaken lets it run before it returns.
//   - The one behind a parked member stays awake to watch. If the lock stands
//     still, all go on into C's queue, one by one. So what is seen at rest is C's.
//
// No wake-up can be lost, whoever releases the lock: a member sleeps in the line
// only behind one that has not parked, and is woken when that one parks or leaves.
// Following those ahead of it therefore leads to a member that is awake, and that
// one depends on nobody: its pauses are bounded.
//
// The race detector sees none of this; see package race.
package line

import (
	"unsafe"

	"github.com/pysync/pysync/internal/core/seam"
	"github.com/pysync/pysync/internal/core/waitq"
)

// Table holds the lines. It is apart from the parking lot, whose buckets must count
// only the waiters that C's would.
var Table waitq.Table

type state uint8

const (
	awake   state = iota
	resting       // asleep in the line
	parked        // gone on to C's queue
)

// A Place is one goroutine's membership of a line. Unless a method says otherwise,
// only that goroutine calls it.
type Place struct {
	waitq.Waiter
	member
}

type member struct {
	policy *Policy
	pace   pace // its own, so not guarded

	// The rest is guarded by the bucket.
	state     state
	looks     uint32 // how often it has come to look at the lock, or to park
	overtaken int    // releases since it became the first
	absent    bool   // a release has waited for it in vain, since its last look
	whole     whole  // in the first place only
}

// whole is what is known of a line as a whole.
type whole struct {
	members int
	moves   uint32 // counts releases, wake-ups and departures
	still   bool   // nothing has moved for a while: everybody is to park
}

func (w *whole) moved() { w.moves, w.still = w.moves+1, false }

var places seam.Pool[Place]

func placeOf(w *waitq.Waiter) *Place { return (*Place)(unsafe.Pointer(w)) }

// Join puts the caller at the end of the line for lock. It must call Leave.
func Join(lock unsafe.Pointer, policy *Policy) *Place {
	b := Table.Lock(lock)
	p := add(b, lock, policy)
	b.Unlock()
	return p
}

// Lead is Join and Park for a caller that must not be delayed, so that releases
// will let it run. If there is a line already, it stays out and returns nil.
//
//go:norace
func Lead(lock unsafe.Pointer, policy *Policy) (p *Place) {
	b := Table.Lock(lock)
	if b.First(lock) == nil {
		p = add(b, lock, policy)
		p.state = parked
	}
	b.Unlock()
	return p
}

//go:norace
func add(b *waitq.Bucket, lock unsafe.Pointer, policy *Policy) *Place {
	p := places.Get()
	p.member = member{policy: policy}
	p.SetAddr(lock)
	b.Push(&p.Waiter)
	first := placeOf(b.First(lock))
	first.whole.members++
	p.pace.justLost = p == first
	return p
}

// enter locks p's bucket, and returns it with the first place of p's line.
//
//go:norace
func (p *Place) enter() (*waitq.Bucket, *Place) {
	b := Table.Lock(p.Addr())
	return b, placeOf(b.First(p.Addr()))
}

// rouseNext returns the member behind p if that one rests, which is then owed a Post.
//
//go:norace
func (p *Place) rouseNext(first *Place) *Place {
	next := placeOf(p.Next())
	if next == first || next.state != resting {
		return nil
	}
	next.state = awake
	return next
}

// Park says that the caller is going on to C's queue.
//
//go:norace
func (p *Place) Park() {
	b, first := p.enter()
	p.state, p.absent = parked, false
	p.looks++
	next := p.rouseNext(first)
	b.Unlock()
	if next != nil {
		next.Post()
	}
}

// Unpark says that the caller is back from C's queue without the lock. It keeps its
// place, so a release that wakes a whole queue is followed by one attempt, not by all.
//
//go:norace
func (p *Place) Unpark() {
	b, first := p.enter()
	p.state, p.pace = awake, pace{}
	first.whole.moved()
	b.Unlock()
}

// Leave gives up the place. It does nothing if p is nil.
//
//go:norace
func (p *Place) Leave() {
	if p == nil {
		return
	}
	b, first := p.enter()
	first.whole.members--
	first.whole.moved()
	var next *Place
	if p == first || placeOf(p.Prev()).state == parked {
		next = p.rouseNext(first)
	}
	if p == first {
		placeOf(p.Next()).whole = p.whole
	}
	b.Remove(&p.Waiter)
	b.Unlock()
	if next != nil {
		next.Post()
	}
	h := historyOf(p.Addr())
	h.tried, h.stuck = seam.Uptime(), false
	p.SetAddr(nil)
	places.Put(p)
}
