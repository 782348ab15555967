package pure_test

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/core/misuse"
	"github.com/pysync/pysync/internal/core/seam"
	"github.com/pysync/pysync/internal/core/waitq"
	"github.com/pysync/pysync/pure"
)

// A condModel is a Cond beside the one list of waiters that it must behave as.
type condModel struct {
	t       *testing.T
	cond    *pure.Cond
	locker  *hookedLocker
	waiters []modelWaiter
}

type modelWaiter struct {
	call[bool]
	cancel func() // nil for a plain Wait
	inLot  bool
}

func (m *condModel) inLot() (count int) {
	for _, w := range m.waiters {
		if w.inLot {
			count++
		}
	}
	return count
}

func (m *condModel) wait() {
	m.waiters = append(m.waiters, modelWaiter{run(m.cond.Wait), nil, m.inLot() > 0 || !seam.FreeRunning()})
}

func (m *condModel) waitContext() {
	ctx, cancel := context.WithCancel(m.t.Context())
	w := start(func() bool { return m.cond.WaitContext(ctx) == nil })
	m.waiters = append(m.waiters, modelWaiter{w, cancel, true})
}

func (m *condModel) cancel() {
	i := slices.IndexFunc(m.waiters, func(w modelWaiter) bool { return w.cancel != nil })
	if i >= 0 {
		m.waiters[i].cancel()
		require.False(m.t, m.waiters[i].returned(m.t))
		m.waiters = slices.Delete(m.waiters, i, i+1)
	}
}

// woken requires that the oldest count waiters have been signalled.
func (m *condModel) woken(count int) {
	count = min(count, len(m.waiters))
	for _, w := range m.waiters[:count] {
		require.True(m.t, w.returned(m.t))
	}
	m.waiters = m.waiters[count:]
}

func (m *condModel) signal()    { m.cond.Signal(); m.woken(1) }
func (m *condModel) broadcast() { m.cond.Broadcast(); m.woken(math.MaxInt) }

// panicAfter is a Wait whose unlocking calls first, and then panics.
func (m *condModel) panicAfter(first func()) {
	m.locker.afterUnlock = func() { first(); panic("boom") }
	require.PanicsWithValue(m.t, "boom", m.cond.Wait)
}

func (m *condModel) panics() { m.panicAfter(func() {}) }

// panicsSignalled has a Signal choose a Wait that then panics, with another waiter behind it.
func (m *condModel) panicsSignalled() {
	m.broadcast()
	m.panicAfter(func() { m.wait(); m.cond.Signal() })
	m.woken(1)
}

func (m *condModel) check() {
	for _, w := range m.waiters {
		require.True(m.t, w.blocked())
	}
	require.EqualValues(m.t, len(m.waiters), m.cond.Waiters())
	require.Equal(m.t, m.inLot(), waitq.Queued(m.cond), "the others share a sync.Cond")
}

// The search never takes the path on which waiters share a sync.Cond, so this test is what holds it to account.
func TestCondIsOneListOfWaiters(t *testing.T) {
	for seed := range uint64(scaled(60)) {
		synctest.Test(t, func(t *testing.T) {
			m := &condModel{t: t, locker: &hookedLocker{Locker: noLock{}}}
			m.cond = pure.NewCond(m.locker)
			m.wait()
			m.signal()
			m.cond.SetTickets(math.MaxUint32 - uint32(seed%8)) // so that they wrap
			steps := []func(){
				m.wait, m.wait, m.wait, m.wait, m.waitContext, m.cancel, m.signal, m.signal, m.signal, m.broadcast,
				m.panics, m.panics, m.panicsSignalled,
			}
			rng := rand.New(rand.NewPCG(7, seed))
			for range 50 {
				steps[rng.IntN(len(steps))]()
				m.check()
			}
			m.wait()
			if seed%2 == 0 {
				m.broadcast()
			}
			for len(m.waiters) > 0 {
				m.signal()
			}
			assert.Zero(t, m.cond.Abandoned(), "seed %d", seed)
		})
	}
}

func TestAWaitWithoutItsMutexTakesNoSignal(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var m pure.Mutex
		c := pure.NewCond(&m)
		assertMisuse(t, "Mutex.Unlock", misuse.NotLocked, c.Wait)
		m.Lock()
		w := run(c.Wait)
		assert.False(t, m.IsLocked())
		c.Signal()
		w.returned(t)
		assert.True(t, m.IsLocked())
	})
}

// Without that a signal is lost, but too seldom for a race to show it. A copied sync.Cond panics
// when it is signalled, which shows the moment.
func TestTheGroupIsSignalledWithItsBucketLocked(t *testing.T) {
	used := new(sync.Cond)
	used.Signal()
	for _, wake := range []func(*pure.Cond){(*pure.Cond).Signal, (*pure.Cond).Broadcast} {
		c := pure.NewCond(noLock{})
		c.FakeMember(used)
		assert.Panics(t, func() { wake(c) })
		assert.False(t, c.BucketMutex().TryLock())
		c.BucketMutex().Unlock()
	}
}
