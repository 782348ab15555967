package pure_test

import (
	"context"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/core/waitq"
	"github.com/pysync/pysync/internal/dev/watch"
	"github.com/pysync/pysync/pure"
)

type condition interface {
	Wait()
	Signal()
	Broadcast()
}

// A hookedLocker calls afterUnlock, once, in the gap between a waiter's
// unlocking and its sleep.
type hookedLocker struct {
	sync.Locker
	afterUnlock func()
}

func (h *hookedLocker) Unlock() {
	hook := h.afterUnlock
	h.afterUnlock = nil
	h.Locker.Unlock()
	if hook != nil {
		hook()
	}
}

// condProgram runs a random program, and returns for each waiter the step that woke it.
func condProgram(seed uint64, newCond func(sync.Locker) condition) (wokenAt []int) {
	rng := rand.New(rand.NewPCG(3, seed))
	l := &hookedLocker{Locker: []sync.Locker{new(sync.Mutex), new(pure.Mutex), new(pure.RWMutex)}[seed%3]}
	c := newCond(l)
	const steps = 40
	wokenAt = make([]int, steps)
	now := 0
	for step := range steps + 1 {
		l.Lock()
		now = step + 1
		l.Unlock()
		choice := rng.IntN(12)
		switch {
		case choice == 0 || step == steps:
			c.Broadcast()
		case choice <= 2:
			c.Signal()
		case choice == 3:
			l.Lock()
			c.Signal()
			c.Signal()
			l.Unlock()
		default:
			go func() {
				l.Lock()
				defer l.Unlock()
				if choice == 4 {
					l.afterUnlock = c.Signal
				}
				c.Wait()
				wokenAt[step] = now
			}()
		}
		synctest.Wait()
	}
	return wokenAt
}

func TestCondAgreesWithSync(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for seed := range uint64(scaled(400)) {
			want := condProgram(seed, func(l sync.Locker) condition { return sync.NewCond(l) })
			got := condProgram(seed, func(l sync.Locker) condition { return pure.NewCond(l) })
			require.Equal(t, want, got, "seed %d", seed)
		}
	})
}

// copyOf is a copy that go vet does not see.
func copyOf[T any](p *T) *T {
	duplicate := *p
	return &duplicate
}

func TestCondPanicsLikeSync(t *testing.T) {
	ours, theirs := pure.NewCond(noLock{}), sync.NewCond(noLock{})
	assert.NotPanics(t, copyOf(ours).Signal, "a copy before first use is allowed")
	ours.Signal()
	theirs.Signal()
	want := panicOf(copyOf(theirs).Signal)
	require.NotNil(t, want)
	for _, method := range []func(condition){condition.Wait, condition.Signal, condition.Broadcast} {
		assert.Equal(t, want, panicOf(func() { method(copyOf(ours)) }))
	}
	assert.Equal(t, want, panicOf(func() { copyOf(ours).WaitTimed(0) }))
	assert.Equal(t, panicOf(new(sync.Cond).Wait), panicOf(new(pure.Cond).Wait), "with no L")
}

//go:noinline
func growStack(depth int) byte {
	var frame [1024]byte
	if depth > 0 {
		frame[depth] = growStack(depth - 1)
	}
	return frame[depth]
}

func TestAGrowingStackIsNotACopy(t *testing.T) {
	assert.Nil(t, <-watch.Go(func() any {
		return panicOf(func() {
			var c pure.Cond
			c.Signal()
			growStack(200)
			c.Signal()
		})
	}))
}

func TestACondDoesNotKeepItsOwnerAlive(t *testing.T) {
	var finalized pure.Event
	func() {
		owner := new(struct{ cond pure.Cond })
		owner.cond.L = &hookedLocker{noLock{}, owner.cond.Signal}
		owner.cond.Wait()
		runtime.SetFinalizer(owner, func(any) { finalized.Notify() })
	}()
	watch.Until(t, "the finalizer", func() bool { runtime.GC(); return finalized.IsSet() })
}

func TestCondGivingUp(t *testing.T) {
	bubble(t, "returns with L held, however long that takes", func(t *testing.T) {
		var m pure.Mutex
		c := pure.NewCond(&m)
		m.Lock()
		w := start(func() bool { return c.WaitTimed(time.Second) })
		m.Lock()
		time.Sleep(time.Hour)
		assert.True(t, w.blocked())
		m.Unlock()
		assert.False(t, w.returned(t))
		assert.True(t, m.IsLocked())
	})
	bubble(t, "keeps L if the context is already done", func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		c := pure.NewCond(&hookedLocker{noLock{}, func() { t.Error("L was unlocked") }})
		assert.ErrorIs(t, c.WaitContext(ctx), context.Canceled)
	})
	bubble(t, "leaves the others in order", func(t *testing.T) {
		c := pure.NewCond(noLock{})
		first, quitter, last := run(c.Wait), start(func() bool { return c.WaitTimed(time.Second) }), run(c.Wait)
		time.Sleep(time.Second)
		assert.False(t, quitter.returned(t))
		c.Signal()
		first.returned(t)
		assert.True(t, last.blocked())
		c.Signal()
		last.returned(t)
	})
	bubble(t, "keeps one order for timed and untimed waiters", func(t *testing.T) {
		c := pure.NewCond(noLock{})
		timed := func() { c.WaitTimed(time.Hour) }
		rng := rand.New(rand.NewPCG(5, 1))
		var waiters []call[bool]
		for step := 0; step < 200 || len(waiters) > 0; step++ {
			if step < 200 && rng.IntN(2) == 0 {
				waiters = append(waiters, run([]func(){c.Wait, c.Wait, timed}[rng.IntN(3)]))
				continue
			}
			c.Signal()
			if len(waiters) > 0 {
				waiters[0].returned(t)
				waiters = waiters[1:]
			}
			require.True(t, len(waiters) == 0 || waiters[0].blocked())
		}
	})
	bubble(t, "loses no later signal if unlocking panics", func(t *testing.T) {
		l := &hookedLocker{Locker: new(pure.Mutex)}
		c := pure.NewCond(l)
		wait := func() { l.Lock(); c.Wait(); l.Unlock() }
		first := run(wait)
		l.Lock()
		l.afterUnlock = func() { panic("boom") }
		assert.PanicsWithValue(t, "boom", c.Wait)
		second, third := run(wait), run(wait)
		c.Signal()
		c.Signal()
		first.returned(t)
		second.returned(t)
		assert.True(t, third.blocked())
		c.Broadcast()
	})
	bubble(t, "swallows no signal that races with it", func(t *testing.T) {
		c := pure.NewCond(noLock{})
		for range scaled(400) {
			ctx, cancel := context.WithCancel(t.Context())
			first, second := start(func() error { return c.WaitContext(ctx) }), run(c.Wait)
			cancel()
			c.Signal()
			require.Equal(t, first.returned(t) == nil, second.blocked())
			c.Signal()
			second.returned(t)
		}
	})
	bubble(t, "passes on a signal if unlocking panics", func(t *testing.T) {
		l := &hookedLocker{Locker: noLock{}}
		c := pure.NewCond(l)
		var second call[bool]
		l.afterUnlock = func() {
			second = run(c.Wait)
			c.Signal()
			panic("boom")
		}
		assert.PanicsWithValue(t, "boom", c.Wait)
		second.returned(t)
		assert.Zero(t, waitq.Queued(c))
	})
}

// A queue with one slot, which hangs if a signal is ever lost.
func TestCondStress(t *testing.T) {
	var m pure.Mutex
	filled, emptied := pure.NewCond(&m), pure.NewCond(&m)
	slot, sum, rounds := 0, 0, scaled(4000)
	watch.All(t, 8, func(g int) {
		for i := range rounds {
			m.Lock()
			if g%2 == 0 {
				for slot != 0 {
					emptied.Wait()
				}
				slot = i + 1
				filled.Signal()
				m.Unlock()
				continue
			}
			for slot == 0 {
				filled.Wait()
			}
			sum, slot = sum+slot, 0
			m.Unlock()
			emptied.Signal()
		}
	})
	assert.Equal(t, 4*rounds*(rounds+1)/2, sum)
	assert.Zero(t, filled.Waiters()+emptied.Waiters())
}

// Signals that are sent without L overlap with each other and with waits. Each must wake one waiter.
func TestOverlappingSignalsAreAllDelivered(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(8))
	// With a real L, its holders would seldom be in the Cond at one time.
	var unsignalled atomic.Int64
	c := pure.NewCond(countingLocker{&unsignalled})
	const waiters = 4
	rounds := scaled(25_000)
	watch.All(t, 2*waiters, func(g int) {
		for range rounds {
			if g < waiters {
				c.Wait()
				continue
			}
			spinUntil(func() bool {
				n := unsignalled.Load()
				return n > 0 && unsignalled.CompareAndSwap(n, n-1)
			})
			c.Signal()
		}
	})
	assert.Zero(t, c.Waiters())
}

type countingLocker struct{ unlocks *atomic.Int64 }

func (countingLocker) Lock()     {}
func (l countingLocker) Unlock() { l.unlocks.Add(1) }
