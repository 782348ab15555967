package pure_test

import (
	"context"
	"runtime"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync/internal/core/misuse"
	"github.com/pysync/pysync/internal/dev/watch"
	"github.com/pysync/pysync/pure"
)

func TestRWMutexUncontended(t *testing.T) {
	var rw pure.RWMutex
	assertMisuse(t, "RWMutex.Unlock", misuse.NotWriteLocked, rw.Unlock)
	assertMisuse(t, "RWMutex.RUnlock", misuse.NotReadLocked, rw.RUnlock)
	assert.Zero(t, rw.Bits())

	rw.RLock()
	rw.RLocker().Lock()
	assert.True(t, rw.TryRLock())
	assert.False(t, rw.TryLock())
	assertMisuse(t, "RWMutex.Unlock", misuse.NotWriteLocked, rw.Unlock)
	assert.EqualValues(t, 12, rw.Bits())
	rw.RUnlock()
	rw.RLocker().Unlock()
	rw.RUnlock()

	assert.True(t, rw.TryLock())
	assert.False(t, rw.TryLock())
	assert.False(t, rw.TryRLock())
	assertMisuse(t, "RWMutex.RUnlock", misuse.NotReadLocked, rw.RUnlock)
	assert.EqualValues(t, 1, rw.Bits())
	rw.Unlock()

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	assert.ErrorIs(t, rw.LockContext(ctx), context.Canceled)
	assert.ErrorIs(t, rw.RLockContext(ctx), context.Canceled)
	assert.Zero(t, rw.Bits())
}

func TestRWMutexWaiting(t *testing.T) {
	bubble(t, "a waiting writer goes before new readers", func(t *testing.T) {
		var rw pure.RWMutex
		rw.RLock()
		writer := run(rw.Lock)
		assert.EqualValues(t, 6, rw.Bits())
		assert.False(t, rw.TryRLock())
		readers := []call[bool]{run(rw.RLock), run(rw.RLock)}
		rw.RUnlock()
		writer.returned(t)
		assert.EqualValues(t, 3, rw.Bits())
		rw.Unlock()
		for _, r := range readers {
			r.returned(t)
		}
		assert.EqualValues(t, 8, rw.Bits())
	})
	bubble(t, "a writer that gives up strands no reader", func(t *testing.T) {
		var rw pure.RWMutex
		rw.RLock()
		ctx, cancel := context.WithCancel(t.Context())
		writer := start(func() error { return rw.LockContext(ctx) })
		reader := run(rw.RLock)
		assert.True(t, reader.blocked())
		cancel()
		assert.ErrorIs(t, writer.returned(t), context.Canceled)
		reader.returned(t)
		assert.EqualValues(t, 8, rw.Bits())
	})
	bubble(t, "a writer that gives up leaves another its claim", func(t *testing.T) {
		var rw pure.RWMutex
		rw.RLock()
		ctx, cancel := context.WithCancel(t.Context())
		quitter := start(func() error { return rw.LockContext(ctx) })
		stayer := run(rw.Lock)
		cancel()
		assert.Error(t, quitter.returned(t))
		assert.EqualValues(t, 6, rw.Bits())
		rw.RUnlock()
		stayer.returned(t)
	})
}

// A ledger is what an RWMutex guards in the stress tests.
type ledger struct {
	writers occupancy
	torn    atomic.Int32
}

func (l *ledger) read(linger bool) {
	before := l.writers
	if linger {
		runtime.Gosched()
	}
	if before.inside != 0 || before != l.writers {
		l.torn.Add(1)
	}
}

func TestRWMutexStress(t *testing.T) {
	var rw pure.RWMutex
	var l ledger
	rounds := scaled(8000)
	watch.All(t, 12, func(g int) {
		for i := range rounds {
			if (g+i)%4 == 0 {
				if i%3 != 0 || !rw.TryLock() {
					rw.Lock()
				}
				l.writers.visit()
				rw.Unlock()
				continue
			}
			if i%3 != 0 || !rw.TryRLock() {
				rw.RLock()
			}
			l.read(i%8 == 0)
			rw.RUnlock()
		}
	})
	assert.Equal(t, occupancy{visits: 3 * rounds}, l.writers)
	assert.Zero(t, l.torn.Load())
	assert.Zero(t, rw.Bits())
}
