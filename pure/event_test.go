package pure_test

import (
	"context"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync/internal/core/waitq"
	"github.com/pysync/pysync/internal/dev/watch"
	"github.com/pysync/pysync/pure"
)

func TestEventStates(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var e pure.Event
		assert.False(t, e.IsSet())
		assert.Zero(t, e.Bits())
		assert.False(t, e.WaitTimed(time.Second, true))
		assert.EqualValues(t, 2, e.Bits())

		var waiters []call[bool]
		for range 100 {
			waiters = append(waiters, run(e.Wait))
		}
		assert.Equal(t, 100, waitq.Asleep(&e))
		e.Notify()
		for _, w := range waiters {
			w.returned(t)
		}
		e.Notify()
		assert.EqualValues(t, 1, e.Bits())
		assert.True(t, e.IsSet())
		assert.True(t, e.WaitTimed(0, false))
	})
}

func TestEventBeatsAContextThatIsDone(t *testing.T) {
	var e pure.Event
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	assert.ErrorIs(t, e.WaitContext(ctx), context.Canceled)
	e.Notify()
	assert.NoError(t, e.WaitContext(ctx))
}

// Each event is notified by one goroutine as the others arrive at it.
func TestEventStress(t *testing.T) {
	const goroutines = 6
	events := make([]pure.Event, scaled(20_000))
	payloads := make([]int, len(events))
	var early atomic.Int32
	watch.All(t, goroutines, func(g int) {
		for i := range events {
			if i%goroutines == g {
				payloads[i] = i + 1
				events[i].Notify()
			} else {
				events[i].Wait()
				if payloads[i] != i+1 {
					early.Add(1)
				}
			}
		}
	})
	assert.Zero(t, early.Load())
}
