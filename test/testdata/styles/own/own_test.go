// Package own_test has tests of the kind that users write for conformance.Search. Each test's
// name is the finding that all its subtests must give.
package own_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"os"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/conformance"
)

type cases map[string]func(t testing.TB)

func (all cases) search(t *testing.T) {
	for name, f := range all {
		t.Run(name, func(t *testing.T) { conformance.Search(t, f) })
	}
}

func together(fs ...func()) {
	var wg sync.WaitGroup
	for _, f := range fs {
		wg.Go(f)
	}
	wg.Wait()
}

func mustBeTwo(t testing.TB, n int32) {
	t.Helper()
	require.Equal(t, []int32{2}, []int32{n})
	panic("require has let the test go on")
}

func TestSound(t *testing.T) {
	cases{
		"three": func(t testing.TB) {
			var mu sync.Mutex
			var calls atomic.Int32
			total := 0
			add := func() {
				for range 2 {
					calls.Add(1)
					mu.Lock()
					total++
					mu.Unlock()
				}
			}
			together(add, add, add)
			assert.Equal(t, 6, total)
		},
		"testify": func(t testing.TB) {
			var done atomic.Bool
			go done.Store(true)
			assert.Eventually(t, done.Load, time.Minute, time.Millisecond)
			assert.Equal(t, map[string][]int{"a": {1}}, map[string][]int{"a": {1}})
			assert.ElementsMatch(t, []int{1, 2}, []int{2, 1})
			assert.EqualValues(t, int32(1), 1)
			assert.Len(t, []int{1}, 1)
			assert.Empty(t, make(chan int))
			assert.Zero(t, struct{ n int }{})
			assert.Contains(t, map[int]int{1: 1}, 1)
			assert.Less(t, time.Second, time.Minute)
			assert.JSONEq(t, `{"a": 1}`, `{"a":1}`)
			assert.Panics(t, func() { panic("meant") })
			require.ErrorIs(t, errors.Join(context.Canceled), context.Canceled)
			require.NotNil(t, t)
		},
		"cleanup": func(t testing.TB) {
			stopped, order := make(chan bool), ""
			go func() {
				<-t.Context().Done()
				close(stopped)
			}()
			t.Cleanup(func() { assert.Equal(t, "latest", order) })
			t.Cleanup(func() { <-stopped; order = "latest" })
		},
		"late-context": func(t testing.TB) { t.Cleanup(func() { <-t.Context().Done() }) },
		"watchdog": func(t testing.TB) {
			done := make(chan bool)
			go func() {
				ticker := time.NewTicker(time.Millisecond)
				defer ticker.Stop()
				for range 100 {
					<-ticker.C
				}
				close(done)
			}()
			select {
			case <-done:
			case <-time.After(time.Second):
				t.Fatal("timed out")
			}
		},
		"ends-later": func(testing.TB) {
			go time.Sleep(time.Minute)
			time.AfterFunc(time.Hour, func() { panic("an hour has passed") })
		},
		"condition": func(t testing.TB) { twoWaiters(new(ticketCond)) },
	}.search(t)
}

func TestFailure(t *testing.T) {
	cases{
		"lost-update": func(t testing.TB) {
			var n atomic.Int32
			add := func() { n.Store(n.Load() + 1) }
			together(add, add)
			t.Logf("n is %d", n.Load())
			if n.Load() != 2 {
				mustBeTwo(t, n.Load())
			}
		},
		"any-order": func(t testing.TB) {
			order := make(chan rune, 3)
			together(func() { order <- 'a' }, func() { order <- 'b' }, func() { order <- 'c' })
			assert.NotEqual(t, "bac", string([]rune{<-order, <-order, <-order}))
		},
		"after-return": func(t testing.TB) { go func() { time.Sleep(time.Millisecond); t.Error("late") }() },
		"at-once":      func(t testing.TB) { t.FailNow() },
		"random":       func(t testing.TB) { assert.NotEqual(t, 9, rand.IntN(10)) },
	}.search(t)
}

func TestPanic(t *testing.T) {
	cases{
		"closed": func(testing.TB) {
			c := make(chan int, 1)
			together(func() { c <- 1 }, func() { close(c) })
		},
		"fatal": func(testing.TB) {
			defer func() { _ = recover() }()
			new(sync.Mutex).Unlock()
		},
		"exit": func(testing.TB) { os.Exit(3) },
	}.search(t)
}

func TestDeadlock(t *testing.T) {
	cases{
		"order": func(testing.TB) {
			var a, b sync.Mutex
			both := func(first, second *sync.Mutex) func() {
				return func() { first.Lock(); second.Lock(); second.Unlock(); first.Unlock() }
			}
			together(both(&a, &b), both(&b, &a))
		},
		"spin": func(testing.TB) {
			for never := new(atomic.Bool); !never.Load(); {
			}
		},
		"stolen-wake-up": func(testing.TB) { twoWaiters(&countingCond{tokens: make(chan bool, 2)}) },
	}.search(t)
}

func abandon(after time.Duration) func(testing.TB) {
	return func(testing.TB) {
		result := make(chan int)
		go func() { result <- 1 }()
		select {
		case <-result:
		case <-time.After(after):
		}
	}
}

func TestLeak(t *testing.T) {
	cases{
		"short-timeout": abandon(time.Millisecond),
		"long-timeout":  abandon(time.Minute),
		"ticker": func(testing.TB) {
			go func() {
				for range time.Tick(time.Millisecond) {
				}
			}()
		},
	}.search(t)
}

func TestRace(t *testing.T) {
	cases{
		"counter": func(t testing.TB) {
			var n atomic.Int32
			plain := 0
			add := func() { plain = int(n.Load()); n.Store(int32(plain + 1)) }
			together(add, add)
			assert.EqualValues(t, 2, n.Load())
		},
		"between-starts": func(testing.TB) {
			n := 0
			go func() { _ = n }()
			n = 1
			go func() {}()
		},
		"after-many": func(testing.TB) {
			n, rows := 0, make([][2]int, 1000)
			go func() { _ = n }()
			for i := range rows {
				rows[i][0] = i
			}
			n = 1
		},
	}.search(t)
}

func TestRefused(t *testing.T) {
	cases{
		"rare-file": func(testing.TB) { // only random schedules have so many preemptions
			var turn atomic.Int32
			var wg sync.WaitGroup
			for first := range int32(2) {
				wg.Go(func() {
					for n := first; n < 5; n += 2 {
						turn.CompareAndSwap(n, n+1)
					}
				})
			}
			wg.Wait()
			if turn.Load() == 5 {
				_, _ = os.Stat("")
			}
		},
		"file":    func(testing.TB) { _, _ = os.Stat(".") },
		"outer-t": func(testing.TB) { assert.True(t, false) },
		"skip":    func(t testing.TB) { t.Skip() },
		"long": func(testing.TB) {
			words := make([]atomic.Int32, 10_000)
			for i := range words {
				words[i].Store(1)
			}
		},
		"loop": func(testing.TB) {
			var n atomic.Int32
			for range 1_000_000 {
				n.Add(1)
			}
		},
		"scattered": func(testing.TB) {
			rows := make([][2]int, 5000)
			for i := range rows {
				rows[i][0] = i
			}
		},
	}.search(t)
}

// Each process of the search ranges over a map in an order of its own.
func TestLoop(t *testing.T) {
	t.Run("slice", func(t *testing.T) {
		for range []int{1, 2} {
			conformance.Search(t, func(testing.TB) {})
		}
	})
	t.Run("map", func(t *testing.T) {
		for n := range map[int]bool{1: true, 2: true} {
			conformance.Search(t, func(t testing.TB) { assert.NotZero(t, n) })
		}
	})
}
