package pure_test

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync/internal/core/waitq"
	"github.com/pysync/pysync/internal/dev/watch"
	"github.com/pysync/pysync/pure"
)

// A bubble's clock moves only while all its goroutines are durably blocked. And to the race
// detector, all that they did before comes before the return of synctest.Wait.
func TestEveryWaitIsDurable(t *testing.T) {
	for _, b := range blockers {
		forms := map[string]func(context.Context, *locks) bool{}
		if b.plain != nil {
			forms["plain"] = func(_ context.Context, l *locks) bool { b.plain(l); return true }
		}
		if b.timed != nil {
			forms["timed"] = func(_ context.Context, l *locks) bool { return b.timed(l, 2*time.Hour) }
		}
		if b.cancellable != nil {
			forms["context"] = func(ctx context.Context, l *locks) bool { return b.cancellable(ctx, l) == nil }
		}
		for form, wait := range forms {
			bubble(t, b.name+"/"+form, func(t *testing.T) {
				l := newLocks()
				release := b.hold(l)
				began := false
				w := start(func() bool { began = true; return wait(t.Context(), l) })
				assert.True(t, began)
				time.Sleep(time.Hour)
				assert.True(t, w.blocked())
				release()
				assert.True(t, w.returned(t))
			})
		}
	}
}

func TestTimeoutsFollowTheBubblesClock(t *testing.T) {
	for _, b := range blockers {
		if b.timed == nil && b.cancellable == nil {
			continue
		}
		bubble(t, b.name, func(t *testing.T) {
			l := newLocks()
			defer b.hold(l)()
			for _, timeout := range []time.Duration{0, 1, 24 * time.Hour} {
				began := time.Now()
				if b.timed != nil {
					assert.False(t, b.timed(l, timeout))
					assert.Equal(t, timeout, time.Since(began))
				}
				if b.cancellable != nil {
					began := time.Now()
					ctx, cancel := context.WithTimeout(t.Context(), timeout)
					assert.ErrorIs(t, b.cancellable(ctx, l), context.DeadlineExceeded)
					assert.Equal(t, timeout, time.Since(began))
					cancel()
				}
			}
			assert.Zero(t, waitq.Queued(l))
		})
	}
}

// There the bubble's clock cannot be told from a real one by its reading, and a spin that it timed would never end.
func TestContentionInABubbleThatHasSleptPastThePresent(t *testing.T) {
	for _, b := range blockers {
		if b.plain == nil {
			continue
		}
		bubble(t, b.name, func(t *testing.T) {
			time.Sleep(time.Until(time.Date(2200, 1, 1, 0, 0, 0, 0, time.UTC)))
			l := newLocks()
			release := b.hold(l)
			w := run(func() { b.plain(l) })
			assert.True(t, w.blocked())
			release()
			w.returned(t)
		})
	}
}

// The runtime ends the process if a channel or timer is used outside its
// bubble, and one made outside would stop a bubble's clock. Here two series of
// bubbles and ordinary goroutines all draw on the same pool of waiters.
func TestPooledWaitersServeAnyBubble(t *testing.T) {
	exercise := func(t *testing.T) {
		var m pure.Mutex
		var raw pure.RawMutex
		var room occupancy
		<-watch.Start(6, func(g int) {
			switch g % 3 {
			case 0:
				m.Lock()
			case 1:
				assert.Equal(t, pure.LockAcquired, m.LockTimed(time.Hour, 0))
			default:
				assert.NoError(t, m.LockContext(t.Context()))
			}
			raw.Lock()
			m.Unlock()
			time.Sleep(time.Microsecond)
			room.visit()
			raw.Unlock()
		})
		assert.Equal(t, occupancy{visits: 6}, room)
	}
	watch.All(t, 3, func(g int) {
		for range scaled(100) {
			if g == 0 {
				exercise(t)
			} else {
				synctest.Test(t, exercise)
			}
		}
	})
}
