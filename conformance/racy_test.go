package conformance_test

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/pysync/pysync/conformance"
	"github.com/pysync/pysync/pure"
)

// A racy port has just enough to hold one race, with nothing to widen its window.
// The toy cannot have one, since it does everything under one lock.
type racy struct {
	fault   string
	mu      sync.Mutex
	waiters []*racyWaiter
}

type racyWaiter struct {
	at    unsafe.Pointer
	arg   any
	taken bool
	bell  chan struct{}
}

const (
	unlockStores     = "unlock stores 0"
	notifyIsSplit    = "notify loads and then stores"
	parkChecksEarly  = "park checks before it takes the bucket"
	unparkAllForgets = "unpark-all does not mark"
)

func newRacy(fault string) conformance.Port {
	r := &racy{fault: fault}
	return conformance.Port{
		Name:       "racy " + fault,
		Mutex:      func(at unsafe.Pointer) conformance.Mutex { return racyWord{r, (*atomic.Uint32)(at)} },
		Event:      func(at unsafe.Pointer) conformance.Event { return racyWord{r, (*atomic.Uint32)(at)} },
		ParkingLot: r,
	}
}

func (r *racy) Park(at unsafe.Pointer, size uintptr, expected uint64, timeout time.Duration, arg any) pure.ParkStatus {
	same := func() bool { return atomic.LoadUint64((*uint64)(at))<<(64-8*size) == expected<<(64-8*size) }
	return r.park(&racyWaiter{at: at, arg: arg}, same, timeout)
}

func (r *racy) park(w *racyWaiter, same func() bool, timeout time.Duration) pure.ParkStatus {
	w.bell = make(chan struct{})
	early := r.fault == parkChecksEarly && same()
	r.mu.Lock()
	if !early && !same() {
		r.mu.Unlock()
		return pure.ParkAgain
	}
	r.waiters = append(r.waiters, w)
	r.mu.Unlock()
	var expired <-chan time.Time
	if timeout >= 0 {
		expired = time.After(timeout)
	}
	select {
	case <-w.bell:
		return pure.ParkOK
	case <-expired:
	}
	r.mu.Lock()
	taken := w.taken
	r.waiters = slices.DeleteFunc(r.waiters, func(other *racyWaiter) bool { return other == w })
	r.mu.Unlock()
	if !taken {
		return pure.ParkTimeout
	}
	<-w.bell
	return pure.ParkOK
}

func (r *racy) take(at unsafe.Pointer, mark bool) *racyWaiter {
	i := slices.IndexFunc(r.waiters, func(w *racyWaiter) bool { return w.at == at })
	if i < 0 {
		return nil
	}
	w := r.waiters[i]
	w.taken, r.waiters = mark, slices.Delete(r.waiters, i, i+1)
	return w
}

func (r *racy) Unpark(at unsafe.Pointer, fn pure.UnparkFn) {
	r.mu.Lock()
	w := r.take(at, true)
	if w == nil {
		fn(nil, false)
		r.mu.Unlock()
		return
	}
	fn(w.arg, slices.ContainsFunc(r.waiters, func(other *racyWaiter) bool { return sameBucket(other.at, at) }))
	r.mu.Unlock()
	w.bell <- struct{}{}
}

func (r *racy) UnparkAll(at unsafe.Pointer) {
	var taken []*racyWaiter
	mark := r.fault != unparkAllForgets
	r.mu.Lock()
	for w := r.take(at, mark); w != nil; w = r.take(at, mark) {
		taken = append(taken, w)
	}
	r.mu.Unlock()
	for _, w := range taken {
		w.bell <- struct{}{}
	}
}

// A racyWord is a mutex or an event.
type racyWord struct {
	*racy
	word *atomic.Uint32
}

func (w racyWord) at() unsafe.Pointer { return unsafe.Pointer(w.word) }
func (w racyWord) Bits() uint8        { return uint8(w.word.Load()) }
func (w racyWord) IsLocked() bool     { return w.word.Load()&1 != 0 }
func (w racyWord) IsSet() bool        { return w.word.Load() == 1 }
func (w racyWord) Unlock()            { w.TryUnlock() }
func (w racyWord) Wait()              { w.WaitTimed(-1, false) }

func (w racyWord) sleepAt(value uint32, timeout time.Duration) {
	w.park(&racyWaiter{at: w.at()}, func() bool { return w.word.Load() == value }, timeout)
}

func (w racyWord) TryLock() bool { return w.word.Or(1)&1 == 0 }

func (w racyWord) Lock() {
	for !w.TryLock() {
		w.word.CompareAndSwap(1, 3)
		w.sleepAt(3, -1)
	}
}

func (w racyWord) TryUnlock() bool {
	v := w.word.Load()
	switch {
	case v&1 == 0:
		return false
	case v == 1 && w.fault == unlockStores:
		w.word.Store(0)
	case w.word.Swap(0) == 3:
		w.UnparkAll(w.at())
	}
	return true
}

func (w racyWord) Notify() {
	was := w.word.Load()
	if w.fault == notifyIsSplit {
		w.word.Store(1)
	} else {
		was = w.word.Swap(1)
	}
	if was == 2 {
		w.UnparkAll(w.at())
	}
}

func (w racyWord) WaitTimed(timeout time.Duration, _ bool) bool {
	w.word.CompareAndSwap(0, 2)
	w.sleepAt(2, timeout)
	return w.IsSet()
}
