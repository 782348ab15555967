package test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/dev/watch"
)

func TestRecursiveTimedLockAndTryUnlock(t *testing.T) {
	eachLibrary(t, func(t *testing.T, lib *pysync.Library) {
		at, owner, other := fresh(), pysync.NewIdent(), pysync.NewIdent()
		m := lib.RecursiveMutexAt(at)
		assert.False(t, m.TryUnlock(owner))
		assert.Equal(t, pysync.LockAcquired, m.LockTimed(owner, 0, 0))
		m.Lock(owner)
		assert.Equal(t, pysync.LockAcquired, m.LockTimed(owner, 0, 0))
		assert.Equal(t, pysync.LockFailure, m.LockTimed(other, 0, 0))
		assert.False(t, m.TryUnlock(other))

		rival := watch.Go(func() pysync.LockStatus { return m.LockTimed(other, time.Hour, pysync.LockDetach) })
		untilParked(t, lib.MutexAt(at))
		assert.True(t, m.TryUnlock(owner))
		m.Unlock(owner)
		assert.True(t, m.IsLockedBy(owner))
		assert.True(t, m.TryUnlock(owner))
		assert.Equal(t, pysync.LockAcquired, watch.Recv(t, "the rival", rival))
		assert.Equal(t, pysync.LockFailure, m.LockTimed(owner, time.Microsecond, 0))
		assert.True(t, m.TryUnlock(other))
		assert.Zero(t, *(*[3]uint64)(at))
	})
}
