package test

import (
	"context"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/core/seam"
	"github.com/pysync/pysync/internal/core/waitq"
	"github.com/pysync/pysync/internal/dev/watch"
	"github.com/pysync/pysync/internal/native/gate"
	"github.com/pysync/pysync/internal/native/library"
	"github.com/pysync/pysync/pure"
)

// These tests count events. None has a bound on time.

// onTwinAnd runs fn on the twin, and on the libraries of each.
func onTwinAnd(t *testing.T, each func(*testing.T, func(*testing.T, *pysync.Library)),
	fn func(*testing.T, *pysync.Library)) {
	twin := new(pysync.Library)
	*library.Of(twin) = *library.Twin("")
	t.Run("pure", func(t *testing.T) { fn(t, twin) })
	each(t, fn)
}

// untilQueued waits until n goroutines wait for the lock at word.
func untilQueued[T any](t *testing.T, word *T, n int) {
	t.Helper()
	watch.Until(t, "the waiters to fall asleep", func() bool {
		return waitq.Asleep(word) == n || gate.Calls() == n
	})
}

// golang/go 54162
func TestALoopingWriterStarvesNobody(t *testing.T) {
	onTwinAnd(t, eachLibrary, func(t *testing.T, lib *pysync.Library) {
		for _, side := range []string{"reader", "writer"} {
			overtaken := make([]int, 5)
			for i := range overtaken {
				rw := lib.RWMutexAt(fresh())
				waiter := map[string]sync.Locker{"reader": rw.RLocker(), "writer": rw}[side]
				served := false
				rw.Lock()
				ended := start(func() { waiter.Lock(); served = true; waiter.Unlock() })
				for ; !served && overtaken[i] < 50; overtaken[i]++ {
					watch.Until(t, "the waiter to ask again", func() bool { return rw.Bits() == 3 })
					time.Sleep(time.Millisecond) // the work
					rw.Unlock()
					rw.Lock()
				}
				rw.Unlock()
				watch.Recv(t, "the waiter", ended)
			}
			// A release waits only so long for a thread that the system does not run.
			slices.Sort(overtaken)
			assert.LessOrEqual(t, overtaken[len(overtaken)/2], 5, "a %s needed %v releases", side, overtaken)
		}
	})
}

// A countingContext counts how often it is consulted, which a waiter does before every sleep.
type countingContext struct {
	context.Context
	asked *atomic.Int64
}

func (c countingContext) Done() <-chan struct{} { c.asked.Add(1); return c.Context.Done() }
func (c countingContext) Err() error            { c.asked.Add(1); return c.Context.Err() }

// golang/go 17953
func TestQueuedWritersDrainWithLinearWork(t *testing.T) {
	onTwinAnd(t, eachC, func(t *testing.T, lib *pysync.Library) {
		writers := max(scaled(5000), 1500)
		at := fresh()
		rw, ctx := lib.RWMutexAt(at), countingContext{t.Context(), new(atomic.Int64)}
		rw.Lock()
		all := watch.Start(writers, func(int) {
			if assert.NoError(t, rw.LockContext(ctx)) {
				runtime.Gosched()
				rw.Unlock()
			}
		})
		untilQueued(t, (*uintptr)(at), writers)
		rw.Unlock()
		watch.Recv(t, "the writers", all)
		t.Logf("%d looks for each writer", ctx.asked.Load()/int64(writers))
		assert.Less(t, ctx.asked.Load(), int64(40*writers))
		assert.Zero(t, rw.Bits())
	})
}

// A stint is a run of turns by one goroutine. In a convoy every turn is a hand-off,
// and so a stint of its own. Without a queue, a few goroutines have all the stints.
//
// Goroutines on different processors can alternate for as long as none finds the lock
// taken. Each of them is then in one stint, and not in a new one at every turn.
func TestACrowdFormsNoConvoyAndTakesTurns(t *testing.T) {
	onTwinAnd(t, eachC, func(t *testing.T, lib *pysync.Library) {
		crowd := max(scaled(10_000), 500)
		if lib.Name() == "loaded" || seam.Sanitized {
			crowd = 500 // the same paths in Go, or far slower ones
		}
		at := fresh()
		m, stints := lib.MutexAt(at), make([]int, crowd)
		turns, changes, running := 0, 0, slices.Repeat([]int{-1}, runtime.GOMAXPROCS(0))
		m.Lock()
		all := watch.Start(crowd, func(me int) {
			for more, x := true, uint64(me); more; runtime.KeepAlive(x) {
				m.Lock()
				more = changes < 3*crowd
				if more {
					turns++
					if !slices.Contains(running, me) {
						running[changes%len(running)], changes = me, changes+1
						stints[me]++
					} else if turns%256 == 0 {
						runtime.Gosched() // so that stints end on one processor too
					}
				}
				m.Unlock()
				for range 50 {
					x = x*6364136223846793005 + 1
				}
			}
		})
		untilQueued(t, (*uint8)(at), crowd)
		time.Sleep(2 * time.Millisecond) // all are now old enough for a hand-off
		m.Unlock()
		watch.Recv(t, "the crowd", all)

		var squares int
		for _, n := range stints {
			squares += n * n
		}
		jain := float64(changes) * float64(changes) / float64(crowd*squares)
		t.Logf("%d turns in %d stints, shared with a Jain's index of %.2f", turns, changes, jain)
		assert.Greater(t, turns, 3*changes, "a convoy")
		assert.Greater(t, jain, 0.5)
	})
}

// golang/go 63615
func TestAWaiterCancelledBeforeTheReleaseNeverGetsTheLock(t *testing.T) {
	type lock struct {
		holder   sync.Locker
		wait     func(context.Context) error
		bits     func() uintptr
		untilTwo func()
	}
	onTwinAnd(t, eachLibrary, func(t *testing.T, lib *pysync.Library) {
		newRW := func(wait func(pysync.RWMutexHandle, context.Context) error) lock {
			at := fresh()
			rw := lib.RWMutexAt(at)
			return lock{
				rw, func(ctx context.Context) error { return wait(rw, ctx) }, rw.Bits,
				func() { untilQueued(t, (*uintptr)(at), 2) },
			}
		}
		for name, newLock := range map[string]func() lock{
			"mutex": func() lock {
				at := fresh()
				m := lib.MutexAt(at)
				return lock{
					m, m.LockContext, func() uintptr { return uintptr(m.Bits()) },
					func() { untilQueued(t, (*uint8)(at), 2) },
				}
			},
			"reader": func() lock { return newRW(pysync.RWMutexHandle.RLockContext) },
			"writer": func() lock { return newRW(pysync.RWMutexHandle.LockContext) },
		} {
			for round := range 12 {
				l := newLock()
				ctx, cancel := context.WithCancel(t.Context())
				l.holder.Lock()
				quitter := watch.Go(func() error { return l.wait(ctx) })
				if round%3 > 0 { // else it is anywhere on its way
					watch.Until(t, "the parked bit", func() bool { return l.bits() == 3 })
				}
				stayer := start(func() { l.holder.Lock(); defer l.holder.Unlock() })
				if round%3 > 1 {
					l.untilTwo()
					time.Sleep(2 * time.Millisecond) // old enough for a hand-off
				}
				cancel()
				l.holder.Unlock()
				if !assert.ErrorIs(t, watch.Recv(t, "the cancelled "+name, quitter), context.Canceled, name) {
					return
				}
				watch.Recv(t, "the waiter behind a "+name, stayer)
				assert.Zero(t, l.bits(), name)
			}
		}
	})
}

// franz-go 1250. A sleep in C is not durable, so a bubble's clock would stand still.
func TestSynctest(t *testing.T) {
	t.Run("with the twin, the clock moves while goroutines wait", func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			var m pure.Mutex
			began := time.Now()
			<-watch.Start(20, func(int) { m.Lock(); time.Sleep(time.Hour); m.Unlock() })
			assert.Equal(t, 20*time.Hour, time.Since(began))
		})
	})
	// The runtime ends the process if a durable sleep is ended from outside its bubble.
	t.Run("a lock in C may be shared between bubbles and the rest", func(t *testing.T) {
		eachC(t, func(t *testing.T, lib *pysync.Library) {
			m, count := lib.MutexAt(fresh()), 0
			contend := func(*testing.T) {
				<-watch.Start(3, func(int) {
					for range 30 {
						m.Lock()
						runtime.Gosched()
						count++
						m.Unlock()
					}
				})
			}
			m.Lock()
			all := watch.Start(3, func(i int) {
				if i == 0 {
					contend(t)
				} else {
					synctest.Test(t, contend)
				}
			})
			untilWaiting(t, 9)
			m.Unlock()
			watch.Recv(t, "every bubble", all)
			assert.Equal(t, 9*30, count)
		})
	})
}

func TestWaitingDoesNotAllocate(t *testing.T) {
	if seam.Sanitized || testing.CoverMode() != "" {
		t.Skip("sync.Pool drops items in an instrumented build")
	}
	var m pysync.Mutex
	var rw pysync.RWMutex
	for name, l := range map[string]sync.Locker{
		"Mutex": &m, "RWMutex": &rw, "pure.Mutex": new(pure.Mutex), "pure.RWMutex": new(pure.RWMutex),
	} {
		const rivals = 4
		begin, end := make(chan struct{}), make(chan struct{})
		watch.Start(rivals, func(int) {
			for range begin {
				l.Lock()
				runtime.Gosched()
				l.Unlock()
				end <- struct{}{}
			}
		})
		assert.Zero(t, testing.AllocsPerRun(300, func() {
			for range rivals {
				begin <- struct{}{}
			}
			for range rivals {
				<-end
			}
		}), name)
		close(begin)
	}
}
