package test

import (
	"context"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/dev/need"
	"github.com/pysync/pysync/internal/dev/watch"
	"github.com/pysync/pysync/internal/native/binding"
	"github.com/pysync/pysync/internal/native/gate"
	"github.com/pysync/pysync/internal/native/library"
	"github.com/pysync/pysync/pure"
)

func TestTheTwinHasTheVersionThatItFollows(t *testing.T) {
	twin := new(pysync.Library)
	*library.Of(twin) = *library.Twin("3.13.15")
	assert.Equal(t, "3.13.15", twin.Version())
	before := pysync.Default().Version()

	require.NoError(t, pure.Follow("3.14"))
	defer func() { assert.NoError(t, pure.Follow("3.13")) }()
	assert.Equal(t, "3.14", twin.Version())
	assert.Equal(t, "twin 3.14", twin.String())
	if pysync.Default().Name() == "twin" {
		before = "3.14"
	}
	assert.Equal(t, before, pysync.Default().Version())
}

// A release wakes a thread that then waits for its section's mutex. The holder of that mutex wants
// the lock, and in C it gets it. So it must neither wait for a seat nor stay back for good.
func TestAWokenThreadThatIsStuckHoldsNobodyUp(t *testing.T) {
	eachC(t, func(t *testing.T, lib *pysync.Library) {
		rw := lib.RWMutexAt(fresh())
		guard := lib.MutexAt(fresh())
		rw.RLock()
		stuck := start(func() {
			attach(t, lib, func(thread *pysync.Thread) {
				var section pysync.CriticalSection
				section.BeginAt(thread, guard)
				rw.LockAs(thread)
				rw.Unlock()
				section.End(thread)
			})
		})
		watch.Until(t, "the writer to wait", func() bool { return rw.Bits()&2 != 0 })
		guard.Lock()
		reader := rw.RLocker()
		readers := watch.Start(2*gate.Seats, func(int) { reader.Lock(); defer reader.Unlock() })
		untilWaiting(t, 1+2*gate.Seats)
		rw.RUnlock()
		untilParked(t, guard)

		watch.Recv(t, "another writer", start(func() { rw.Lock(); defer rw.Unlock() }))
		watch.Recv(t, "the readers", readers)
		guard.Unlock()
		watch.Recv(t, "the first writer", stuck)
	})
}

func TestAnOwnerEntersAgainPastACrowd(t *testing.T) {
	eachC(t, func(t *testing.T, lib *pysync.Library) {
		m, owner := lib.RecursiveMutexAt(fresh()), pysync.NewIdent()
		m.Lock(owner)
		crowd := watch.Start(2*gate.Seats, func(int) {
			id := pysync.NewIdent()
			m.Lock(id)
			defer m.Unlock(id)
		})
		untilWaiting(t, 2*gate.Seats)
		watch.Recv(t, "the owner", start(func() { m.Lock(owner); defer m.Unlock(owner) }))
		m.Unlock(owner)
		watch.Recv(t, "the crowd", crowd)
	})
}

func TestAWriterInASectionStarvesNobody(t *testing.T) {
	eachC(t, func(t *testing.T, lib *pysync.Library) {
		rw, served, turns := lib.RWMutexAt(fresh()), false, 0
		attach(t, lib, func(thread *pysync.Thread) {
			var section pysync.CriticalSection
			section.BeginAt(thread, lib.MutexAt(fresh()))
			defer section.End(thread)
			for range 20 {
				rw.LockAs(thread)
				served = false
				reader := start(func() { rw.RLock(); served = true; rw.RUnlock() })
				for ; !served && turns < 100; turns++ {
					watch.Until(t, "the reader to ask", func() bool { return rw.Bits() == 3 })
					time.Sleep(100 * time.Microsecond) // the work
					rw.Unlock()
					rw.LockAs(thread)
				}
				rw.Unlock()
				watch.Recv(t, "the reader", reader)
			}
		})
		assert.Equal(t, 20, turns, "each reader gets in at the first release")
	})
}

// inBubble runs fn in a synctest bubble, under a watchdog that is outside it.
func inBubble(t *testing.T, fn func(*testing.T)) {
	watch.Recv(t, "the bubble", start(func() { synctest.Test(t, fn) }))
}

// C sleeps by the machine's clock, and the bubble's stands still meanwhile.
func TestTimedWaitsEndInABubble(t *testing.T) {
	eachEngine(t, func(t *testing.T, lib *pysync.Library) {
		inBubble(t, func(t *testing.T) {
			assert.False(t, lib.EventAt(fresh()).WaitTimed(time.Millisecond, true))
			m := lib.MutexAt(fresh())
			m.Lock()
			assert.Equal(t, pysync.LockFailure, m.LockTimed(time.Millisecond, 0))
		})
	})
}

// altered returns lib on other calls, and without some capabilities.
func altered(lib *pysync.Library, wrap func(binding.Calls) binding.Calls,
	without ...binding.Capability) *pysync.Library {
	parts := library.Of(lib)
	traits := parts.Traits()
	traits.Missing = slices.Concat(traits.Missing, without)
	other := new(pysync.Library)
	*library.Of(other) = *library.New(binding.New(wrap(parts.Native.Calls()), traits), parts.About)
	return other
}

// lateParker is cancelled on its way to the parking lot, and gets there after the first wake-up.
type lateParker struct {
	binding.Calls
	cancel func()
	woken  atomic.Bool
}

func (l *lateParker) UnparkAll(addr unsafe.Pointer) {
	l.Calls.UnparkAll(addr)
	l.woken.Store(true)
}

func (l *lateParker) Park(t *binding.Thread, addr, expected unsafe.Pointer, size uintptr, timeout time.Duration,
	arg unsafe.Pointer, detach bool) int {
	l.cancel()
	for !l.woken.Load() {
		runtime.Gosched()
	}
	return l.Calls.Park(t, addr, expected, size, timeout, arg, detach)
}

func TestACancellationJustBeforeTheSleepIsNotLost(t *testing.T) {
	eachC(t, func(t *testing.T, lib *pysync.Library) {
		wait := func(t *testing.T) {
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			late := altered(lib, func(c binding.Calls) binding.Calls { return &lateParker{Calls: c, cancel: cancel} })
			assert.ErrorIs(t, late.EventAt(fresh()).WaitContext(ctx), context.Canceled)
		}
		watch.Recv(t, "the waiter", start(func() { wait(t) }))
		inBubble(t, wait)
	})
}

func TestAnAttachedDoWaitsInAPortThatHidesItsParkingLot(t *testing.T) {
	lib := altered(need.Shared(t), func(c binding.Calls) binding.Calls { return c }, binding.CapParkingLot)
	once := lib.OnceFlagAt(fresh())
	var second <-chan struct{}
	assert.NoError(t, once.Do(func() error {
		second = start(func() {
			attach(t, lib, func(*pysync.Thread) {
				assert.NoError(t, once.Do(func() error { return assert.AnError }))
				assert.True(t, once.Done(), "Do returned while the function was running")
			})
		})
		untilParked(t, once)
		time.Sleep(5 * time.Millisecond) // the work
		return nil
	}))
	watch.Recv(t, "the second caller", second)
}
