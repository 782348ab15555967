package pure

import (
	"context"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/core/race"
	"github.com/pysync/pysync/internal/core/seam"
	"github.com/pysync/pysync/internal/core/waitq"
)

// A WaitGroup waits for a number of tasks. It can replace sync.WaitGroup, under
// the same rules for reuse, and its waits can time out or be cancelled. CPython
// has no counterpart.
//
// Done, and the return of a function started by Go, synchronize before the
// return of every wait that finds the counter at zero.
type WaitGroup struct {
	_ [0]atomic.Uint64 // aligns state on 32-bit machines, and makes go vet report copies

	// The high half is the counter. The low half is the length of the queue,
	// and changes only with the bucket locked. With the counter at zero and
	// waiters queued, the Add that got it there is on its way to wake them.
	state uint64
}

// The panic values are sync's, for programs that test for them.
const (
	panicNegative   = "sync: negative WaitGroup counter"
	panicAddInWait  = "sync: WaitGroup misuse: Add called concurrently with Wait"
	panicEarlyReuse = "sync: WaitGroup is reused before previous Wait has returned"
)

func tasks(state uint64) int32   { return int32(state >> 32) }
func waiters(state uint64) int32 { return int32(state) }

// Add adds delta, which may be negative, to the counter, and wakes all waiters if
// that makes it zero. It panics, and leaves the counter as it was, if the result
// would be negative or over math.MaxInt32.
//
// An Add that raises the counter from zero must happen before the waits that are
// to see it, and after all earlier waits have returned.
func (wg *WaitGroup) Add(delta int) {
	if delta < 0 {
		race.Release(unsafe.Pointer(wg))
	}
	if delta != int(int32(delta)) {
		panic(panicNegative)
	}
	state := seam.Add(&wg.state, uint64(delta)<<32)
	if tasks(state) < 0 || waiters(state) != 0 {
		wg.settle(state, delta)
	}
}

// settle finishes an Add that left state, which has waiters or is invalid.
func (wg *WaitGroup) settle(state uint64, delta int) {
	switch {
	case tasks(state) < 0:
		wg.undo(delta)
		panic(panicNegative)
	case delta > 0 && int(tasks(state)) == delta:
		wg.undo(delta)
		panic(panicAddInWait)
	case delta < 0 && tasks(state) == 0:
		wg.release()
	}
}

// undo takes back a bad Add, behind which a waiter may have queued.
func (wg *WaitGroup) undo(delta int) {
	state := seam.Add(&wg.state, uint64(-delta)<<32)
	if tasks(state) == 0 && waiters(state) != 0 {
		wg.release()
	}
}

func (wg *WaitGroup) release() {
	b := waitq.Lot.Lock(unsafe.Pointer(wg))
	woken := b.PopAll(unsafe.Pointer(wg))
	state := seam.Add(&wg.state, -uint64(waiters(seam.Peek(&wg.state))))
	b.Unlock()
	woken.Wake()
	if state != 0 {
		panic(panicAddInWait)
	}
}

// Done subtracts one from the counter.
func (wg *WaitGroup) Done() { wg.Add(-1) }

// Go runs f on a new goroutine as one task. If f panics, the task is not marked
// done, so that no waiter can end the program before the panic does.
func (wg *WaitGroup) Go(f func()) {
	wg.Add(1)
	go wg.run(f)
}

func (wg *WaitGroup) run(f func()) {
	defer wg.doneUnlessPanicking()
	f()
}

// doneUnlessPanicking has to recover, as nothing else tells a panic from Goexit.
func (wg *WaitGroup) doneUnlessPanicking() {
	cause := recover()
	if cause != nil {
		panic(cause)
	}
	wg.Done()
}

// Wait waits until the counter is zero.
func (wg *WaitGroup) Wait() {
	// This is await, which is not inlined because of its argument.
	if tasks(seam.Load(&wg.state)) != 0 {
		wg.sleep(wait{timeout: forever})
	}
	race.Acquire(unsafe.Pointer(wg))
}

// WaitTimed waits at most timeout, and reports whether the counter reached zero.
func (wg *WaitGroup) WaitTimed(timeout time.Duration) bool { return wg.await(wait{timeout: timeout}) }

// WaitContext returns nil once the counter is zero, or ctx.Err() if ctx is done
// before. If both hold, it returns nil.
func (wg *WaitGroup) WaitContext(ctx context.Context) error {
	if wg.await(wait{timeout: forever, cancel: ctx.Done()}) {
		return nil
	}
	return ctx.Err()
}

func (wg *WaitGroup) await(how wait) bool {
	if tasks(seam.Load(&wg.state)) != 0 && !wg.sleep(how) {
		return false
	}
	race.Acquire(unsafe.Pointer(wg))
	return true
}

func (wg *WaitGroup) sleep(how wait) bool {
	b := waitq.Lot.Lock(unsafe.Pointer(wg))
	if !wg.countWaiter(+1) {
		b.Unlock()
		return true
	}
	w := waitq.NewWaiter(unsafe.Pointer(wg))
	b.Push(w)
	b.Unlock()
	var why seam.Wakeup
	hang.Wait(hang.WaitGroup, unsafe.Pointer(wg), func() {
		why = how.inQueueUnless(w, func() bool { return wg.countWaiter(-1) })
	})
	w.Free()
	if why != seam.Posted {
		return false
	}
	if seam.Load(&wg.state) != 0 {
		panic(panicEarlyReuse)
	}
	return true
}

// countWaiter changes the number of waiters, unless the counter is zero.
func (wg *WaitGroup) countWaiter(change int64) bool {
	for state, ok := seam.Load(&wg.state), false; tasks(state) != 0; {
		state, ok = seam.CAS(&wg.state, state, state+uint64(change))
		if ok {
			return true
		}
	}
	return false
}
