package gate

import (
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/hang"
)

// A Limit counts something of which there may be only so many.
type Limit struct {
	Max int32
	atomic.Int32
}

// Take adds one to the count, unless that has reached Max.
func (l *Limit) Take() bool {
	for n := l.Load(); n < l.Max; n = l.Load() {
		if l.CompareAndSwap(n, n+1) {
			return true
		}
	}
	return false
}

// Give undoes a Take.
func (l *Limit) Give() { l.Add(-1) }

var (
	// Threads are the calls that may block in C for as long as they like.
	Threads = Limit{Max: 384}
	// lent are those that may do so for a time slice.
	lent = Limit{Max: 64}

	pollers atomic.Int64
)

const (
	// A slice starts well above the mutex's 1 ms, so that it can end in a hand-off, and
	// doubles until it outlasts the holders.
	firstSlice, lastSlice = 4 * time.Millisecond, time.Second

	// A pause doubles too. Its limit grows with the pollers, so that together they take about
	// a tenth of a core.
	firstPause, pausePerPoller = time.Millisecond, 20 * time.Microsecond
)

// poll is the wait of a caller that has no thread. To queue for one would deadlock, since all
// that have one may be waiting for this caller. So the first of each side keeps trying the lock
// in Go: at every Nudge, and at intervals for the releases that C or Python makes.
//
// Threads in C can hand a mutex to each other for ever, so that no try finds it free. Its first
// waiter therefore borrows a thread now and then, and spends a slice in C's own queue.
func (w *Waiter) poll(inGo func(time.Duration) bool) (hasThread, won bool) {
	first := &w.side().polling
	if !w.join(first, 1) {
		return false, false
	}
	defer first.leave(false)
	pollers.Add(1) // before the first try, so that a later release nudges
	defer pollers.Add(-1)

	for slice, pause := firstSlice, firstPause; !Threads.Take(); {
		seen := w.changes
		w.unlocked(func() {
			if w.Kind == hang.Mutex && lent.Take() {
				won = inGo(w.Within(slice))
				lent.Give()
				slice = min(2*slice, lastSlice)
			} else {
				won = inGo(0)
			}
		})
		if won || w.Over() {
			return false, won
		}
		if w.changes == seen {
			w.sleep(&w.watchers, w.Within(pause))
			pause = min(2*pause, firstPause+pausePerPoller*time.Duration(pollers.Load()))
		}
	}
	return true, false
}

// Over reports whether w has timed out or been cancelled.
func (w *Waiter) Over() bool {
	select {
	case <-w.Cancel:
		return true
	default:
		return w.Left() == 0
	}
}

// Nudge follows a release of lock. It makes those who poll for it try again.
func Nudge(lock unsafe.Pointer) {
	if pollers.Load() == 0 {
		return
	}
	b := lockBucket(lock)
	defer b.Unlock()
	if r, ok := b.records[lock]; ok {
		r.changed()
	}
}
