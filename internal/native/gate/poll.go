package gate

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/core/seam"
)

// A slice starts well above the mutex's 1 ms, so that it can end in a hand-off, and doubles
// until it outlasts the holders.
const firstSlice, lastSlice = 4 * time.Millisecond, time.Second

// poll is the wait of a caller that has no thread. To queue for one would deadlock, since all
// that have one may be waiting for this caller. So the first of each side tries the lock in Go,
// at every Nudge.
//
// Threads in C can hand a mutex to each other for ever, so that no try finds it free. Its first
// waiter therefore borrows a thread if it can, and spends a slice in C's own queue.
func (w *Waiter) poll(inGo func(time.Duration) bool) (hasThread, won bool) {
	sleeps := seam.ClockRuns() // see obeysDelays
	if sleeps {
		first := &w.side().polling
		if !w.join(first, 1) {
			return false, false
		}
		defer first.leave(false)
		// This comes before the first try, so that every later release nudges.
		w.unlocked(w.watch)
		defer w.unlocked(w.unwatch)
	}
	for slice := firstSlice; !Threads.Take(); {
		seen := w.changes
		w.unlocked(func() {
			if w.Kind == hang.Mutex && lent.Take() {
				if w.Total >= 0 {
					slice = min(slice, w.Left())
				}
				won = inGo(slice)
				lent.Give()
				slice = min(2*slice, lastSlice)
			} else {
				won = inGo(0)
			}
		})
		switch {
		case won || w.Over():
			return false, won
		case !sleeps:
			w.unlocked(runtime.Gosched)
		case w.changes == seen:
			w.sleep(&w.watchers, w.Left())
		}
	}
	return true, false
}

// Nudge follows a release of the lock at addr. It makes those who poll for it try again.
func Nudge(addr unsafe.Pointer) {
	if !polling.Load() {
		return
	}
	b := lockBucket(addr)
	defer b.Unlock()
	r := b.records[addr]
	if r != nil {
		r.changed()
	}
}

var (
	watchedMu sync.Mutex // comes before a bucket
	watched   = map[Word]bool{}
	polling   atomic.Bool // nudgeWatched is running
)

func (w Word) watch() {
	watchedMu.Lock()
	defer watchedMu.Unlock()
	watched[w] = true
	if !polling.Swap(true) {
		go nudgeWatched()
	}
}

func (w Word) unwatch() {
	watchedMu.Lock()
	defer watchedMu.Unlock()
	delete(watched, w)
}

// nudgeWatched nudges for the releases that C and Python make, with at most a tenth of a core.
// Each round it also nudges a few locks that are closed, which the map's order picks at random.
// Their waiters then get a thread that has come free, or set a parked bit that has been cleared.
func nudgeWatched() {
	const shortestPause, closedPerRound = time.Millisecond, 8
	for pause := shortestPause; ; {
		time.Sleep(pause)
		watchedMu.Lock()
		if len(watched) == 0 {
			polling.Store(false)
			watchedMu.Unlock()
			return
		}
		start, looks := time.Now(), 0
		for word := range watched {
			looks++
			if looks <= closedPerRound || word.IsOpen() {
				Nudge(word.Addr)
			}
		}
		watchedMu.Unlock()
		pause = max(shortestPause, 10*time.Since(start))
	}
}
