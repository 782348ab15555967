package pure_test

import (
	"bytes"
	"context"
	"math"
	"runtime"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/core/misuse"
	"github.com/pysync/pysync/internal/core/waitq"
	"github.com/pysync/pysync/internal/dev/watch"
	"github.com/pysync/pysync/pure"
)

func TestMutexUncontended(t *testing.T) {
	var m pure.Mutex
	assert.False(t, m.TryUnlock())
	assertMisuse(t, "Mutex.Unlock", misuse.NotLocked, m.Unlock)
	assert.False(t, m.IsLocked())

	m.Lock()
	assert.True(t, m.IsLocked())
	assert.False(t, m.TryLock())
	assert.Equal(t, pure.LockFailure, m.LockTimed(0, 0))
	assert.EqualValues(t, 1, m.Bits(), "a try must not set the parked bit")
	assert.True(t, m.TryUnlock())

	assert.True(t, m.TryLock())
	m.Unlock()
	assert.Zero(t, m.Bits())
}

func TestMutexWaiting(t *testing.T) {
	bubble(t, "waiters wake oldest first", func(t *testing.T) {
		var m pure.Mutex
		m.Lock()
		waiters := []call[bool]{run(m.Lock), run(m.Lock), run(m.Lock)}
		for _, w := range waiters {
			assert.EqualValues(t, 3, m.Bits())
			assert.True(t, w.blocked())
			m.Unlock()
			w.returned(t)
		}
		assert.EqualValues(t, 1, m.Bits())
	})
	bubble(t, "a timeout leaves the parked bit until Unlock", func(t *testing.T) {
		var m pure.Mutex
		m.Lock()
		assert.Equal(t, pure.LockFailure, m.LockTimed(time.Second, pure.LockDetach|pure.LockHandleSignals))
		assert.EqualValues(t, 3, m.Bits())
		m.Unlock()
		assert.Zero(t, m.Bits())
	})
	bubble(t, "the longest and negative timeouts wait", func(t *testing.T) {
		var m pure.Mutex
		m.Lock()
		for _, timeout := range []time.Duration{math.MaxInt64, -1, math.MinInt64} {
			w := start(func() pure.LockStatus { return m.LockTimed(timeout, 0) })
			pure.UnparkAll(addressOf(&m)) // makes it work out the time that is left
			time.Sleep(time.Hour)
			m.Unlock()
			assert.Equal(t, pure.LockAcquired, w.returned(t))
		}
	})
	bubble(t, "time in the line counts against a timeout", func(t *testing.T) {
		var m pure.Mutex
		m.Lock()
		began := time.Now()
		run(m.Lock)
		w := watch.Go(func() pure.LockStatus { return m.LockTimed(3*time.Second, 0) })
		time.Sleep(time.Millisecond)
		m.Unlock() // wakes w, which then sleeps again as the first
		assert.Equal(t, pure.LockFailure, <-w)
		assert.Equal(t, 3*time.Second, time.Since(began))
	})
	bubble(t, "waking in vain does not stretch a timeout", func(t *testing.T) {
		var m pure.Mutex
		m.Lock()
		w := start(func() pure.LockStatus { return m.LockTimed(3*time.Second, 0) })
		time.Sleep(2 * time.Second)
		pure.UnparkAll(addressOf(&m))
		assert.True(t, w.blocked())
		time.Sleep(time.Second)
		assert.Equal(t, pure.LockFailure, w.returned(t))
	})
	bubble(t, "a waiter in the same bucket leaves a stray parked bit", func(t *testing.T) {
		var ms [waitq.Buckets + 1]pure.Mutex
		a, b := &ms[0], &ms[waitq.Buckets]
		a.Lock()
		b.Lock()
		onA, onB := run(a.Lock), run(b.Lock)
		a.Unlock()
		onA.returned(t)
		assert.True(t, onB.blocked())
		assert.EqualValues(t, 3, a.Bits())
		a.Unlock()
		b.Unlock()
		onB.returned(t)
		assert.Equal(t, []uint8{0, 1}, []uint8{a.Bits(), b.Bits()})
	})
}

func TestMutexContext(t *testing.T) {
	bubble(t, "a context that is done fails even on a free mutex", func(t *testing.T) {
		var m pure.Mutex
		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		assert.ErrorIs(t, m.LockContext(ctx), context.Canceled)
		assert.Zero(t, m.Bits())
	})
	bubble(t, "a wake-up that races with cancellation is not lost", func(t *testing.T) {
		for round := range scaled(400) {
			var m pure.Mutex
			m.Lock()
			ctx, cancel := context.WithCancel(t.Context())
			first := start(func() error { return m.LockContext(ctx) })
			second := run(m.Lock)
			time.Sleep(time.Duration(round%2) * time.Second) // with and without hand-off
			cancel()
			m.Unlock()
			if first.returned(t) == nil {
				require.True(t, second.blocked())
				m.Unlock()
			}
			second.returned(t)
			synctest.Wait()
			m.Unlock()
			require.Zero(t, m.Bits())
		}
	})
}

func TestMutexStress(t *testing.T) {
	var m pure.Mutex
	var room occupancy
	var entered atomic.Int64
	ways := []func() bool{
		func() bool { m.Lock(); return true },
		m.TryLock,
		func() bool { return m.LockTimed(5*time.Microsecond, 0) == pure.LockAcquired },
		func() bool { return m.LockContext(t.Context()) == nil },
	}
	watch.All(t, 16, func(g int) {
		var mine int64
		for i := range scaled(5000) {
			if ways[(g+i)%len(ways)]() {
				room.visit()
				m.Unlock()
				mine++
			}
		}
		entered.Add(mine)
	})
	assert.Equal(t, occupancy{visits: int(entered.Load())}, room)
	assert.Zero(t, m.Bits())
	assert.Zero(t, waitq.Queued(&m))
}

func TestStatusNames(t *testing.T) {
	assert.Equal(t, "LockAcquired", pure.LockAcquired.String())
	assert.Equal(t, "LockStatus(-1)", pure.LockStatus(-1).String())
	assert.Equal(t, "ParkAgain", pure.ParkAgain.String())
	assert.Equal(t, "ParkStatus(5)", pure.ParkStatus(5).String())
}

// Both unlocks find the parked bit before either has the bucket. In C both succeed.
func TestOnlyOneOfTwoRacingUnlocksSucceeds(t *testing.T) {
	m := new(pure.Mutex)
	m.Lock()
	m.LockTimed(1, 0)
	require.EqualValues(t, 3, m.Bits())

	bucket := waitq.Lot.Lock(unsafe.Pointer(m))
	first, second := watch.Go(m.TryUnlock), watch.Go(m.TryUnlock)
	stacks := make([]byte, 1<<20)
	watch.Until(t, "both to want the bucket", func() bool {
		return bytes.Count(stacks[:runtime.Stack(stacks, true)], []byte(").handOver(")) == 2
	})
	bucket.Unlock()
	assert.NotEqual(t, watch.Recv(t, "one unlock", first), watch.Recv(t, "the other", second))
	assert.Zero(t, m.Bits())
}
