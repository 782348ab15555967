package gate

import (
	"container/list"
	"sync"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/hang"
)

// table has a record for each lock on which a call is under way. A Waiter holds its bucket
// from arrive to depart, except while it sleeps or calls out.
var table [257]bucket

type bucket struct {
	sync.Mutex
	records map[unsafe.Pointer]*record
	_       [48]byte // fills a cache line
}

type record struct {
	bucket          *bucket
	readers, others side
	watchers        list.List // sleep until the next change
	changes         uint64    // counts the calls that have ended, and the nudges
	passers         int       // the callers that are in Pass
	gaveUp          time.Time // when a stay last ended with no call having returned
}

// A side is those of a lock's callers that wait for the same thing.
type side struct {
	present int
	seats   queue
	polling queue // has one place
}

// A queue hands out a few places in order of arrival.
type queue struct {
	taken    int
	sleepers list.List
}

var spareRecords = sync.Pool{New: func() any { return new(record) }}

func lockBucket(lock unsafe.Pointer) *bucket {
	b := &table[uintptr(lock)%uintptr(len(table))]
	b.Lock()
	return b
}

func (w *Waiter) arrive() {
	b := lockBucket(w.Addr)
	w.record = b.records[w.Addr]
	if w.record == nil {
		if b.records == nil {
			b.records = map[unsafe.Pointer]*record{}
		}
		w.record = spareRecords.Get().(*record)
		*w.record = record{bucket: b}
		b.records[w.Addr] = w.record
	}
	w.side().present++
	w.passers += w.passes
}

func (w *Waiter) depart() {
	defer w.bucket.Unlock()
	if w.alone() {
		delete(w.bucket.records, w.Addr)
		spareRecords.Put(w.record)
		return
	}
	w.side().present--
	w.passers -= w.passes
	w.changed()
}

func (w *Waiter) side() *side {
	if w.Kind == hang.Read {
		return &w.readers
	}
	return &w.others
}

func (r *record) alone() bool { return r.readers.present+r.others.present == 1 }

func (r *record) changed() {
	r.changes++
	for r.watchers.Len() > 0 {
		wakeFirst(&r.watchers)
	}
}

func (r *record) unlocked(call func()) {
	r.bucket.Unlock()
	defer r.bucket.Lock()
	call()
}

// join takes one of q's places, unless w times out or is cancelled first. While anybody sleeps
// here, a place is taken, and its holder will hand it on.
func (w *Waiter) join(q *queue, places int) bool {
	if q.taken == places || q.sleepers.Len() > 0 {
		return w.sleep(&q.sleepers, w.Left())
	}
	q.taken++
	return true
}

// leave hands a place straight to the first sleeper, so that no newcomer can take it. If thin is
// set, only the last place that is taken is handed on.
func (q *queue) leave(thin bool) {
	if q.sleepers.Len() == 0 || thin && q.taken > 1 {
		q.taken--
	} else {
		wakeFirst(&q.sleepers)
	}
}

// sleep puts w last among sleepers, and reports whether it was woken. That is decided with the
// bucket held, so a wake-up that races with the timeout or the cancellation still counts.
func (w *Waiter) sleep(sleepers *list.List, timeout time.Duration) bool {
	wake := make(chan struct{})
	place := sleepers.PushBack(wake)
	w.bucket.Unlock()
	var expired <-chan time.Time
	if timeout >= 0 {
		expired = time.After(timeout)
	}
	select {
	case <-wake:
	case <-expired:
	case <-w.Cancel:
	}
	w.bucket.Lock()
	sleepers.Remove(place)
	return place.Value == nil
}

func wakeFirst(sleepers *list.List) {
	first := sleepers.Front()
	close(sleepers.Remove(first).(chan struct{}))
	first.Value = nil
}

// Calls returns how many calls are in Wait or Pass.
func Calls() (n int) {
	for i := range table {
		b := &table[i]
		b.Lock()
		for _, r := range b.records {
			n += r.readers.present + r.others.present
		}
		b.Unlock()
	}
	return n
}
