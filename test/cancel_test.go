package test

import (
	"context"
	"math/rand/v2"
	"runtime"
	"sync/atomic"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/dev/watch"
)

// cancelRandomly makes 100,000 calls of wait, from 8 goroutines, each with a context
// that ends at about the time it waits. Nothing may be left on the lock at addr.
func cancelRandomly(t *testing.T, lib *pysync.Library, addr unsafe.Pointer,
	wait func(ctx context.Context, round int) error) (succeeded int) {
	const goroutines = 8
	calls, before := scaled(100_000), runtime.NumGoroutine()
	if lib.IsPython() {
		calls /= 10 // the shared reference takes the same paths in Go
	}
	var wins, losses atomic.Int64
	watch.All(t, goroutines, func(i int) {
		random := rand.New(rand.NewPCG(1, uint64(i)))
		for round := range calls / goroutines {
			ctx, cancel := context.WithTimeout(t.Context(), time.Duration(random.IntN(60))*time.Microsecond)
			if err := wait(ctx, round+i); err == nil {
				wins.Add(1)
			} else if assert.ErrorIs(t, err, context.DeadlineExceeded) {
				losses.Add(1)
			}
			cancel()
		}
	})
	t.Logf("%d succeeded, %d were cancelled", wins.Load(), losses.Load())
	assert.Positive(t, wins.Load())
	assert.Positive(t, losses.Load())
	lib.Unpark(addr, func(arg any, more bool) { assert.False(t, more || arg != nil, "a waiter is still queued") })
	untilWaiting(t, 0)
	watch.Until(t, "no goroutine to be left", func() bool { return runtime.NumGoroutine() <= before })
	assertNoFaultInC(t, lib)
	return int(wins.Load())
}

func TestCancelledMutexWaits(t *testing.T) {
	eachLibrary(t, func(t *testing.T, lib *pysync.Library) {
		at := fresh()
		m, count := lib.MutexAt(at), 0
		succeeded := cancelRandomly(t, lib, at, func(ctx context.Context, _ int) error {
			err := m.LockContext(ctx)
			if err == nil {
				seen := count
				runtime.Gosched()
				count = seen + 1
				m.Unlock()
			}
			return err
		})
		assert.Equal(t, succeeded, count)
		assert.True(t, m.TryLock())
		m.Unlock()
		assert.Zero(t, m.Bits())
	})
}

func TestCancelledRWMutexWaits(t *testing.T) {
	eachLibrary(t, func(t *testing.T, lib *pysync.Library) {
		at := fresh()
		rw, writes := lib.RWMutexAt(at), 0
		var reads atomic.Int64
		succeeded := cancelRandomly(t, lib, at, func(ctx context.Context, round int) error {
			lock, unlock, write := rw.RLockContext, rw.RUnlock, round%2 == 0
			if write {
				lock, unlock = rw.LockContext, rw.Unlock
			}
			if err := lock(ctx); err != nil {
				return err
			}
			seen := writes
			runtime.Gosched()
			if write {
				writes = seen + 1
			} else if assert.Equal(t, seen, writes) {
				reads.Add(1)
			}
			unlock()
			if round%16 == 1 { // never gives up, so it hangs if a writer strands it
				rw.RLock()
				rw.RUnlock()
			}
			return nil
		})
		assert.Equal(t, succeeded, writes+int(reads.Load()))
		assert.Zero(t, rw.Bits())
	})
}

func TestCancelledEventWaits(t *testing.T) {
	eachLibrary(t, func(t *testing.T, lib *pysync.Library) {
		first := fresh()
		var current atomic.Pointer[pysync.EventHandle]
		renew := func(at unsafe.Pointer) *pysync.EventHandle { e := lib.EventAt(at); return current.Swap(&e) }
		renew(first)
		cancelRandomly(t, lib, first, func(ctx context.Context, round int) error {
			if round%3 == 0 {
				renew(fresh()).Notify()
			}
			e := current.Load()
			err := e.WaitContext(ctx)
			assert.True(t, err != nil || e.IsSet())
			return err
		})
	})
}

func TestCancellingOneWaiterLeavesTheOthers(t *testing.T) {
	eachLibrary(t, func(t *testing.T, lib *pysync.Library) {
		m := lib.MutexAt(fresh())
		m.Lock()
		patient := start(m.Lock)
		untilParked(t, m)
		ctx, cancel := context.WithTimeout(t.Context(), 5*time.Millisecond)
		defer cancel()
		assert.ErrorIs(t, m.LockContext(ctx), context.DeadlineExceeded)
		m.Unlock()
		watch.Recv(t, "the patient waiter", patient)
		assert.True(t, m.IsLocked())
	})
}
