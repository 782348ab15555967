package seam

import (
	"math/rand/v2"
	"runtime"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync/internal/dev/watch"
)

func TestSemaInEachKindOfSleep(t *testing.T) {
	var s Sema // shared by the bubbles, as a pooled one is
	for _, timeout := range []time.Duration{-1, time.Hour} {
		for _, cancellable := range []bool{false, true} {
			synctest.Test(t, func(t *testing.T) {
				var cancel chan struct{}
				if cancellable {
					cancel = make(chan struct{})
				}
				s.Post()
				assert.Equal(t, Posted, s.Wait(timeout, cancel))
				assert.Equal(t, TimedOut, s.Wait(0, cancel), "a Post counts once")

				woken := watch.Go(func() Wakeup { return s.Wait(timeout, cancel) })
				synctest.Wait()
				assert.True(t, s.Asleep())
				s.Post()
				assert.False(t, s.Asleep())
				assert.Equal(t, Posted, <-woken)

				assert.Equal(t, TimedOut, s.Wait(time.Second, cancel))
				if cancellable {
					close(cancel)
					assert.Equal(t, Cancelled, s.Wait(timeout, cancel))
				}
			})
		}
	}
}

// However a Post races with the start or the end of a sleep, one Wait gets it.
func TestAPostIsNeitherLostNorDoubled(t *testing.T) {
	rounds := 100_000
	if testing.Short() {
		rounds = 2000
	}
	var s Sema
	var doubled int
	cancelled, post := make(chan struct{}), make(chan struct{})
	close(cancelled)
	watch.All(t, 2, func(g int) {
		rng := rand.New(rand.NewPCG(1, uint64(g)))
		for range rounds {
			if g == 0 {
				<-post
				s.Post()
				continue
			}
			post <- struct{}{}
			switch rng.IntN(3) {
			case 0:
				s.Wait(-1, nil)
			case 1:
				for s.Wait(time.Duration(rng.IntN(2000)), nil) != Posted {
				}
			default:
				for s.Wait(-1, cancelled) != Posted {
					runtime.Gosched()
				}
			}
			if s.Wait(0, nil) == Posted {
				doubled++
			}
		}
	})
	assert.Zero(t, doubled)
}
