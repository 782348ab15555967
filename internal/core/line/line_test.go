package line

import (
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/core/seam"
	"github.com/pysync/pysync/internal/dev/watch"
)

var brief = Policy{Mark: 10 * time.Microsecond, Patience: 20 * time.Microsecond, Watch: 20 * time.Microsecond}

func never(bool) bool { return false }

// It is not inlined, so that the lock is on the heap and keeps its address.
//
//go:noinline
func fresh() unsafe.Pointer { return unsafe.Pointer(new([16]byte)) }

// lineUp puts n goroutines to sleep in lock's line, in order, behind a member that
// does nothing. Each then waits with try, and passes its place and outcome to after.
func lineUp(lock unsafe.Pointer, n int, try func(bool) bool, after func(int, *Place, Outcome)) (first *Place) {
	first = Join(lock, &brief)
	for i := range n {
		go func() {
			p := Join(lock, &brief)
			after(i, p, p.Wait(try, -1, nil))
		}()
		synctest.Wait()
	}
	return first
}

func TestMembersAreServedInOrderAndOnlyTheFirstLooks(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var tries atomic.Int32
		served := make(chan int, 50)
		first := lineUp(fresh(), 50, func(bool) bool { return tries.Add(1) > 0 }, func(i int, p *Place, o Outcome) {
			assert.Equal(t, Won, o)
			served <- i
			p.Leave()
		})
		assert.Zero(t, tries.Load())
		first.Leave()
		for i := range 50 {
			assert.Equal(t, i, <-served)
		}
	})
}

func TestAllGoOnInOrderWhenTheLockStandsStill(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		lock, due, end := fresh(), make(chan int, 50), make(chan struct{})
		first := lineUp(lock, 50, never, func(i int, p *Place, o Outcome) {
			assert.Equal(t, Due, o)
			due <- i
			p.Park()
			<-end
			p.Leave()
		})
		first.Park()
		for i := range 50 {
			assert.Equal(t, i, <-due)
		}
		close(end)
		first.Leave()
		synctest.Wait()
		members, _ := Table.Count(lock, 1)
		assert.Zero(t, members)
	})
}

func TestAMemberThatGivesUpStrandsNobody(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		lock, cancel := fresh(), make(chan struct{})
		first := Join(lock, &brief)
		var marked atomic.Bool
		wait := func(try func(bool) bool, timeout time.Duration, cancel <-chan struct{}) <-chan Outcome {
			defer synctest.Wait()
			return watch.Go(func() Outcome {
				p := Join(lock, &brief)
				defer p.Leave()
				return p.Wait(try, timeout, cancel)
			})
		}
		timed := wait(func(mark bool) bool { marked.Store(mark); return false }, time.Hour, nil)
		cancelled, patient := wait(never, -1, cancel), wait(func(bool) bool { return true }, -1, nil)
		began := time.Now()
		assert.Equal(t, GaveUp, <-timed)
		assert.Equal(t, time.Hour, time.Since(began))
		assert.True(t, marked.Load(), "a timeout leaves the parked bit, as in C")
		close(cancel)
		assert.Equal(t, GaveUp, <-cancelled)
		first.Leave()
		assert.Equal(t, Won, <-patient)
	})
}

func TestTheWatchPassesOnWhenTheWatcherLeaves(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		lock, outcome := fresh(), make(chan Outcome, 1)
		first := Lead(lock, &brief)
		defer first.Leave()
		watcher := lineUp(lock, 1, never, func(_ int, p *Place, o Outcome) {
			outcome <- o
			p.Leave()
		})
		watcher.Leave()
		assert.Equal(t, Due, watch.Recv(t, "the member behind", outcome))
	})
}

func TestAReleaseWaitsForAnOvertakenMemberUnlessItMustNot(t *testing.T) {
	lock := fresh()
	first := Lead(lock, &Policy{Courtesy: time.Hour})
	require.NotNil(t, first)
	assert.Nil(t, Lead(lock, &brief), "there is a line")
	Released(lock, func() bool { return true })
	Released(lock, func() bool { return true })

	var asked, returned atomic.Bool
	release := watch.Start(1, func(int) {
		Released(lock, func() bool { asked.Store(true); return false })
		returned.Store(true)
	})
	watch.Until(t, "the release to begin", asked.Load)
	for range 100 {
		seam.GiveWay()
	}
	assert.False(t, returned.Load())
	first.Leave()
	watch.Recv(t, "the release", release)
}

func TestAMemberThatGivesUpAsItIsWokenTakesTheWakeUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for _, woken := range []bool{false, true} {
			lock, cancel := fresh(), make(chan struct{})
			first, second := Join(lock, &brief), Join(lock, &brief)
			outcome := watch.Go(func() Outcome { return second.Wait(never, -1, cancel) })
			synctest.Wait()
			rouse := func() *Place {
				b, _ := first.enter()
				defer b.Unlock()
				return first.rouseNext(first)
			}
			if woken {
				require.Same(t, second, rouse())
			}
			close(cancel)
			if synctest.Wait(); woken {
				assert.Empty(t, outcome, "a Post is still to come")
				second.Post()
			}
			assert.Equal(t, GaveUp, <-outcome)
			assert.Nil(t, rouse(), "it no longer rests")
			second.Leave()
			first.Leave()
		}
	})
}
