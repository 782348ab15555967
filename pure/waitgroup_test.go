package pure_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strconv"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/core/race"
	"github.com/pysync/pysync/internal/core/waitq"
	"github.com/pysync/pysync/internal/dev/watch"
	"github.com/pysync/pysync/pure"
)

type group interface {
	Add(int)
	Done()
	Go(func())
	Wait()
}

// groupProgram runs a random program, and returns each step's panic and how
// many waiters are blocked after it.
func groupProgram(seed uint64, wg group) (log []string) {
	rng := rand.New(rand.NewPCG(4, seed))
	var waiters []call[bool]
	endTask := make(chan func())
	added, tasks := 0, 0
	for step := 0; step < 40 || added+tasks > 0; step++ {
		var cause any
		choice := rng.IntN(10)
		switch {
		case choice < 2 && step < 40:
			waiters = append(waiters, run(wg.Wait))
		case choice == 2 && step < 40:
			delta := rng.IntN(3)
			wg.Add(delta)
			added += delta
		case choice == 3 && step < 40:
			wg.Go(func() { (<-endTask)() })
			tasks++
		case choice == 4:
			delta := -added - tasks - 1 - rng.IntN(3)
			cause = panicOf(func() { wg.Add(delta) })
			if theirs, ok := wg.(*sync.WaitGroup); ok {
				theirs.Add(-delta) // sync keeps the negative counter
			}
		case choice < 7 && tasks > 0:
			endTask <- []func(){func() {}, runtime.Goexit}[rng.IntN(2)]
			tasks--
		case choice == 7:
			wg.Add(-added)
			added = 0
		case added > 0:
			wg.Done()
			added--
		}
		synctest.Wait()
		waiters = slices.DeleteFunc(waiters, func(w call[bool]) bool { return len(w.result) > 0 })
		log = append(log, fmt.Sprintf("%#v %d", cause, len(waiters)))
	}
	return log
}

func TestWaitGroupAgreesWithSync(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for seed := range uint64(scaled(400)) {
			require.Equal(t, groupProgram(seed, new(sync.WaitGroup)), groupProgram(seed, new(pure.WaitGroup)),
				"seed %d", seed)
		}
	})
}

// reuseEarly adds again before a woken waiter has run, and returns that
// waiter's panic. It is nil if the scheduler let the waiter run first.
func reuseEarly(t *testing.T, wg group) (cause any) {
	synctest.Test(t, func(*testing.T) {
		wg.Add(1)
		w := start(func() any { return panicOf(wg.Wait) })
		wg.Done()
		wg.Add(1)
		cause = <-w.result
		wg.Done()
	})
	return cause
}

func TestEarlyReusePanicsLikeSync(t *testing.T) {
	if race.Enabled {
		t.Skip("the race detector reports this use of sync.WaitGroup")
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	var want, got any
	watch.Until(t, "sync to notice", func() bool { want = reuseEarly(t, new(sync.WaitGroup)); return want != nil })
	watch.Until(t, "pure to notice", func() bool { got = reuseEarly(t, new(pure.WaitGroup)); return got != nil })
	assert.Equal(t, want, got)
}

func TestAddWhileWaitersAreBeingWokenPanics(t *testing.T) {
	var wg pure.WaitGroup
	wg.Add(1)
	returned := watch.Go(func() any { return panicOf(wg.Wait) })
	watch.Until(t, "the waiter", func() bool { return waitq.Asleep(&wg) == 1 })

	// Holding the bucket stops Done between reaching zero and waking.
	bucket := waitq.Lot.Lock(addressOf(&wg))
	done := watch.Go(func() any { return panicOf(wg.Done) })
	watch.Until(t, "the counter to reach zero", func() bool { return wg.Counter() == 0 })
	added := watch.Go(func() any { return panicOf(func() { wg.Add(1) }) })
	watch.Until(t, "Add to be taken back", func() bool {
		return someGoroutineIsIn("(*WaitGroup).undo") && wg.Counter() == 0
	})
	bucket.Unlock()

	assert.Equal(t, "sync: WaitGroup misuse: Add called concurrently with Wait", watch.Recv(t, "Add", added))
	assert.Nil(t, watch.Recv(t, "Done", done))
	assert.Nil(t, watch.Recv(t, "Wait", returned))
	assert.Equal(t, new(pure.WaitGroup), &wg)
}

// A waiter that left now could reuse the group under the feet of Done.
func TestAWaiterCannotGiveUpOnceTheCounterIsZero(t *testing.T) {
	var wg pure.WaitGroup
	wg.Add(1)
	ctx, cancel := context.WithCancel(t.Context())
	returned := watch.Go(func() error { return wg.WaitContext(ctx) })
	watch.Until(t, "the waiter", func() bool { return waitq.Asleep(&wg) == 1 })

	bucket := waitq.Lot.Lock(addressOf(&wg))
	cancel()
	watch.Until(t, "the waiter to want the bucket", func() bool { return someGoroutineIsIn("(*BucketLock).Lock") })
	done := watch.Go(func() any { return panicOf(wg.Done) })
	watch.Until(t, "the counter to reach zero", func() bool { return wg.Counter() == 0 })
	bucket.Unlock()

	assert.NoError(t, watch.Recv(t, "WaitContext", returned))
	assert.Nil(t, watch.Recv(t, "Done", done))
	assert.Equal(t, new(pure.WaitGroup), &wg)
}

func TestWaitGroupRefusesOverflow(t *testing.T) {
	var wg pure.WaitGroup
	wg.Add(math.MaxInt32)
	assert.PanicsWithValue(t, "sync: negative WaitGroup counter", func() { wg.Add(1) })
	shift := 32
	if strconv.IntSize == 64 {
		assert.Panics(t, func() { wg.Add(1 << shift) })
	}
	assert.False(t, wg.WaitTimed(0))
	wg.Add(-math.MaxInt32)
	assert.Equal(t, new(pure.WaitGroup), &wg)
}

func TestAnEmptyWaitGroupBeatsAContextThatIsDone(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	assert.NoError(t, new(pure.WaitGroup).WaitContext(ctx))
}

// The runtime formats a panic's value while other goroutines still run, so
// Error can look at the group after the task's deferred calls.
type nosyError struct{ wg *pure.WaitGroup }

func (e nosyError) Error() string { return fmt.Sprint("released: ", e.wg.WaitTimed(0)) }

func TestAPanickingTaskDoesNotReleaseTheWaiter(t *testing.T) {
	if childRole != "" {
		var wg pure.WaitGroup
		wg.Go(func() { panic(nosyError{&wg}) })
		select {}
	}
	needSubprocess(t)
	assert.Contains(t, failingChild(t, t.Name(), "panic"), "panic: released: false")
}

func TestWaitGroupStress(t *testing.T) {
	var wg pure.WaitGroup
	var counts [4]int
	for round := range scaled(2000) {
		for i := range counts {
			wg.Go(func() { wg.Go(func() { counts[i]++ }) })
		}
		other := watch.Go(func() [4]int { wg.Wait(); return counts })
		wg.Wait()
		want := [4]int{round + 1, round + 1, round + 1, round + 1}
		require.Equal(t, want, counts)
		require.Equal(t, want, watch.Recv(t, "the other waiter", other))
	}
	assert.Equal(t, new(pure.WaitGroup), &wg)
}
