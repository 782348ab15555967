package test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/dev/watch"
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
