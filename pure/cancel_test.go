package pure_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"runtime"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync/internal/core/waitq"
	"github.com/pysync/pysync/internal/dev/watch"
	"github.com/pysync/pysync/pure"
)

// storm makes 100,000 calls of wait from 8 goroutines, and cancels each from
// another goroutine after a random number of yields. Meanwhile each function
// in beside is called over and over: those wait with no context, and so hang
// if a wake-up is lost. Then finish, if not nil, releases them. storm returns
// how many waits succeeded.
func storm(t *testing.T, wait func(context.Context) error, finish func(), beside ...func()) int {
	const waiters = 8
	before, each := runtime.NumGoroutine(), scaled(100_000)/waiters
	var succeeded, cancelled atomic.Int64
	var over atomic.Bool
	others := watch.Start(len(beside), func(i int) {
		spinUntil(func() bool { beside[i](); return over.Load() })
	})
	watch.All(t, waiters, func(g int) {
		cancels := make(chan context.CancelFunc)
		defer close(cancels)
		go func() {
			rng := rand.New(rand.NewPCG(5, uint64(g)))
			for cancel := range cancels {
				for range rng.IntN(4) {
					runtime.Gosched()
				}
				cancel()
			}
		}()
		for range each {
			ctx, cancel := context.WithCancel(context.Background())
			cancels <- cancel
			err := wait(ctx)
			switch {
			case err == nil:
				succeeded.Add(1)
			case errors.Is(err, context.Canceled):
				cancelled.Add(1)
			}
		}
	})
	over.Store(true)
	if finish != nil {
		finish()
	}
	watch.Recv(t, "the waits that have no context", others)
	watch.Until(t, "no goroutine to be left", func() bool { return runtime.NumGoroutine() <= before })

	t.Logf("%d succeeded, %d were cancelled", succeeded.Load(), cancelled.Load())
	assert.EqualValues(t, waiters*each, succeeded.Load()+cancelled.Load())
	assert.Positive(t, succeeded.Load())
	assert.Positive(t, cancelled.Load())
	return int(succeeded.Load())
}

// holding adapts a lock to storm: it calls inside and yields with the lock held.
func holding(lock func(context.Context) error, unlock, inside func()) func(context.Context) error {
	return func(ctx context.Context) error {
		err := lock(ctx)
		if err == nil {
			inside()
			runtime.Gosched()
			unlock()
		}
		return err
	}
}

func patiently(wait func(context.Context) error, count *int) func() {
	return func() {
		if wait(context.Background()) == nil {
			*count++
		}
	}
}

func TestCancelledMutexWaits(t *testing.T) {
	var m pure.Mutex
	var room occupancy
	var patient int
	enter := holding(m.LockContext, m.Unlock, room.visit)
	entered := storm(t, enter, nil, patiently(enter, &patient))
	assert.Equal(t, occupancy{visits: entered + patient}, room)
	assert.Zero(t, waitq.Queued(&m))
	assert.Zero(t, m.Bits())
	assert.True(t, m.TryLock())
}

func TestCancelledRWMutexWaits(t *testing.T) {
	for _, side := range []string{"writers", "readers"} {
		t.Run(side, func(t *testing.T) {
			var rw pure.RWMutex
			var l ledger
			var writes, reads int
			write := holding(rw.LockContext, rw.Unlock, l.writers.visit)
			read := holding(rw.RLockContext, rw.RUnlock, func() { l.read(false) })
			if side == "writers" {
				writes = storm(t, write, nil, patiently(read, &reads))
			} else {
				storm(t, read, nil, patiently(write, &writes), patiently(read, &reads))
			}
			assert.Equal(t, occupancy{visits: writes}, l.writers)
			assert.Zero(t, l.torn.Load())
			assert.Zero(t, waitq.Queued(&rw))
			assert.Zero(t, rw.Bits())
			assert.True(t, rw.TryRLock())
		})
	}
}

// A gate is an Event or a WaitGroup: something that opens once.
type gate interface {
	Wait()
	WaitContext(context.Context) error
}

// stormGates keeps replacing a closed gate and opening the old one. It returns
// all the gates, open.
func stormGates[G gate](t *testing.T, closed func() G, open func(G)) (gates []G) {
	type round struct {
		gate   G
		opened bool // plain, so that the race detector checks the edge too
	}
	var current atomic.Pointer[round]
	var early, calls atomic.Int32
	current.Store(&round{gate: closed()})
	advance := func() {
		old := current.Swap(&round{gate: closed()})
		old.opened = true
		open(old.gate)
		gates = append(gates, old.gate)
	}
	var turn pure.Mutex
	var finished bool
	storm(t, func(ctx context.Context) error {
		if calls.Add(1)%8 == 0 {
			turn.Lock()
			advance()
			turn.Unlock()
		}
		r := current.Load()
		err := r.gate.WaitContext(ctx)
		if err == nil && !r.opened {
			early.Add(1)
		}
		return err
	}, func() {
		turn.Lock()
		defer turn.Unlock()
		finished = true
		advance()
	}, func() {
		turn.Lock()
		r, stop := current.Load(), finished
		turn.Unlock()
		if !stop {
			r.gate.Wait()
		}
	})
	assert.Zero(t, early.Load())
	queued, _ := waitq.Lot.Count(nil, ^uintptr(0))
	assert.Zero(t, queued, "waiters on any address")
	return gates
}

func TestCancelledEventWaits(t *testing.T) {
	for _, e := range stormGates(t, func() *pure.Event { return new(pure.Event) }, (*pure.Event).Notify) {
		assert.EqualValues(t, 1, e.Bits())
	}
}

func TestCancelledWaitGroupWaits(t *testing.T) {
	busy := func() *pure.WaitGroup {
		wg := new(pure.WaitGroup)
		wg.Add(1)
		return wg
	}
	for _, wg := range stormGates(t, busy, (*pure.WaitGroup).Done) {
		assert.Equal(t, new(pure.WaitGroup), wg)
	}
}

// A signal is sent only while the patient waiter is queued, so each must end
// exactly one wait.
func TestCancelledCondWaits(t *testing.T) {
	var m pure.Mutex
	c := pure.NewCond(&m)
	var signals, wakeups int
	var patientQueued, finished bool
	storm(t, func(ctx context.Context) error {
		m.Lock()
		defer m.Unlock()
		err := c.WaitContext(ctx)
		if err == nil {
			wakeups++
		}
		return err
	}, func() {
		watch.Until(t, "the last signal to arrive", func() bool {
			m.Lock()
			defer m.Unlock()
			finished = true
			if signals == wakeups && patientQueued {
				signals++
				c.Signal()
			}
			return signals == wakeups && !patientQueued
		})
	}, func() {
		m.Lock()
		defer m.Unlock()
		if !finished {
			patientQueued = true
			c.Wait()
			patientQueued = false
			wakeups++
		}
	}, func() {
		m.Lock()
		defer m.Unlock()
		if signals == wakeups && patientQueued {
			signals++
			c.Signal()
		}
	})
	assert.Equal(t, signals, wakeups)
	assert.Zero(t, waitq.Queued(c))
	assert.Zero(t, m.Bits())
}
