// Package waitq is the table of queues under the twin's parking lot.
//
// As in parking_lot.c there are 257 buckets, chosen by address modulo 257,
// each with a lock and a count of its waiters. C keeps one list per bucket and
// scans it. Here each address has its own queue, found through a hash table
// in the bucket, so a wake-up costs the same however many others are parked.
// The order for one address and the count are all that callers can observe,
// and both are C's.
package waitq

import (
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/seam"
)

// Buckets is the number of buckets in a Table.
const Buckets = 257

// Lot is the twin's parking lot.
var Lot Table

// Stalled has those who wait for a seqlock. In the Lot they would change
// what a mutex in the same bucket sees as "more waiters".
var Stalled struct {
	Table
	Sleepers atomic.Int32
}

// A Table is a set of wait queues keyed by address.
type Table [Buckets]Bucket

// A Bucket holds the queues of the addresses that share a remainder. All its
// methods need it locked, by Table.Lock.
type Bucket struct {
	seam.BucketLock
	waiters int
	queues  int
	few     *Waiter   // the chain of queue heads, while index is nil
	index   []*Waiter // chains of queue heads; the length is a power of two
	_       [8]byte   // fills a cache line on 64-bit machines
}

// A Waiter is one goroutine's place in a queue.
type Waiter struct {
	seam.Sema

	Arg any // what Park was given for Unpark's callback

	// These two are lock.c's mutex_entry.
	FairAfter time.Duration
	HandedOff bool

	// These are package line's.
	Claims         bool // a release must hand it the lock
	Woken          bool // it has been woken to make its claim, and has yet to do so
	BlocksOnWaking bool // it may wait for other locks as it wakes, so it is only woken with this one

	queued     bool
	addr       unsafe.Pointer // a pointer, so that the lock is on the heap and stays alive
	next, prev *Waiter        // the ring of waiters on addr, oldest first
	chain      *Waiter        // in a queue's head only: the next head in its chain
}

var pool seam.Pool[Waiter]

// NewWaiter returns a waiter for addr that is in no queue.
//
//go:norace
func NewWaiter(addr unsafe.Pointer) *Waiter {
	w := pool.Get()
	w.addr = addr
	return w
}

// Free recycles a waiter that is in no queue and is owed no Post. It leaves nothing of
// the wait behind, which would also make the search tell equal states apart.
//
//go:norace
func (w *Waiter) Free() {
	w.Arg, w.addr, w.FairAfter, w.next, w.prev, w.chain = nil, nil, 0, nil, nil, nil
	w.HandedOff, w.Claims, w.BlocksOnWaking = false, false, false
	pool.Put(w)
}

// Addr returns the address that w waits on.
//
//go:norace
func (w *Waiter) Addr() unsafe.Pointer { return w.addr }

// SetAddr changes that address, for a waiter that is in no queue.
//
//go:norace
func (w *Waiter) SetAddr(addr unsafe.Pointer) { w.addr = addr }

// Next returns the waiter behind w, or after the newest the oldest. w's bucket
// must be locked.
//
//go:norace
func (w *Waiter) Next() *Waiter { return w.next }

// Prev is the reverse of Next.
//
//go:norace
func (w *Waiter) Prev() *Waiter { return w.prev }

// Queued reports whether no waker has taken w yet. w's bucket must be locked.
//
//go:norace
func (w *Waiter) Queued() bool { return w.queued }

// Lock locks and returns the bucket of addr.
func (t *Table) Lock(addr unsafe.Pointer) *Bucket {
	b := &t[uintptr(addr)%Buckets]
	b.Lock()
	return b
}

// Len returns the number of waiters in the bucket, on any address.
//
//go:norace
func (b *Bucket) Len() int { return b.waiters }

// HasOthers reports whether anybody in the bucket waits on another address than addr.
//
//go:norace
func (b *Bucket) HasOthers(addr unsafe.Pointer) bool {
	return b.queues > 1 || b.queues == 1 && b.First(addr) == nil
}

// Push adds w at the tail of its address's queue.
//
//go:norace
func (b *Bucket) Push(w *Waiter) {
	w.queued = true
	b.waiters++
	link := b.find(w.addr)
	head := *link
	if head != nil {
		w.next, w.prev = head, head.prev
		w.prev.next, head.prev = w, w
		return
	}
	w.next, w.prev, w.chain = w, w, nil
	*link = w
	b.queues++
	if b.queues > max(len(b.index), fewQueues) {
		b.grow()
	}
}

// First returns the oldest waiter on addr, or nil.
//
//go:norace
func (b *Bucket) First(addr unsafe.Pointer) *Waiter { return *b.find(addr) }

// Pop removes and returns the oldest waiter on addr, or nil.
//
//go:norace
func (b *Bucket) Pop(addr unsafe.Pointer) *Waiter {
	link := b.find(addr)
	w := *link
	if w != nil {
		b.unlink(link, w)
	}
	return w
}

// Remove takes w, which must be queued, out of its queue.
//
//go:norace
func (b *Bucket) Remove(w *Waiter) { b.unlink(b.find(w.addr), w) }

// A Batch is a list of waiters that have left their queue and are owed a Post.
type Batch struct{ first *Waiter }

// BatchOf returns the batch of w alone, which must have left its queue.
//
//go:norace
func BatchOf(w *Waiter) Batch {
	w.next = nil
	return Batch{w}
}

// HandOff sets HandedOff in each waiter, and returns how many there are.
//
//go:norace
func (batch Batch) HandOff() (count uintptr) {
	for w := batch.first; w != nil; w = w.next {
		w.HandedOff = true
		count++
	}
	return count
}

// PopAll removes every waiter on addr.
//
//go:norace
func (b *Bucket) PopAll(addr unsafe.Pointer) Batch {
	link := b.find(addr)
	head := *link
	if head == nil {
		return Batch{}
	}
	b.dropQueue(link)
	head.prev.next = nil
	for w := head; w != nil; w = w.next {
		w.queued = false
		b.waiters--
	}
	return Batch{head}
}

// Wake posts to the waiters, oldest first. The bucket need not be locked.
//
//go:norace
func (batch Batch) Wake() {
	for w := batch.first; w != nil; {
		next := w.next // once woken, w may be recycled
		w.Post()
		w = next
	}
}

// unlink removes w from the queue whose head link points to.
//
//go:norace
func (b *Bucket) unlink(link **Waiter, w *Waiter) {
	w.queued = false
	b.waiters--
	if w.next == w {
		b.dropQueue(link)
		return
	}
	w.prev.next, w.next.prev = w.next, w.prev
	if *link == w {
		w.next.chain = w.chain
		*link = w.next
	}
}
