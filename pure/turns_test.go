package pure_test

import (
	"context"
	"fmt"
	"reflect"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync/internal/core/waitq"
	"github.com/pysync/pysync/internal/dev/watch"
	"github.com/pysync/pysync/pure"
)

func busyFor(d time.Duration) {
	for start := time.Now(); time.Since(start) < d; {
	}
}

// The count starts when a holder finds the reader waiting, so it does not depend on the scheduler.
func TestNoLoopingWriterPassesAWaitingReader(t *testing.T) {
	if runtime.GOARCH == "wasm" {
		t.Skip("nothing preempts a goroutine that loops there")
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, procs := range []int{1, 2} {
		for _, outside := range []time.Duration{0, 20 * time.Microsecond} {
			runtime.GOMAXPROCS(procs)
			var rw pure.RWMutex
			var stop atomic.Bool
			turns := 0 // since the reader was first seen waiting, that one included
			writers := watch.Start(2, func(int) {
				for !stop.Load() {
					rw.Lock()
					readers, _ := waitq.Lot.Count(unsafe.Add(addressOf(&rw), 1), 1) // also the work
					if readers > 0 || turns > 0 {
						turns++
					}
					rw.Unlock()
					busyFor(outside)
				}
			})
			most := watch.Recv(t, "the reader", watch.Go(func() (most int) {
				for waits := 0; waits < 3; runtime.Gosched() {
					rw.RLock()
					waits, most, turns = waits+min(turns, 1), max(most, turns), 0
					rw.RUnlock()
				}
				return most
			}))
			stop.Store(true)
			watch.Recv(t, "the writers", writers)
			assert.Equal(t, 1, most, "%d processors, %v outside the lock", procs, outside)
		}
	}
}

type tryLocker interface {
	sync.Locker
	TryLock() bool
}

// A bubble's clock stands still, and with one processor no woken waiter runs before the next try.
func TestTurns(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	for _, l := range []tryLocker{new(pure.Mutex), new(pure.RWMutex)} {
		bubble(t, fmt.Sprintf("nobody passes the first waiter of a %T", l), func(t *testing.T) {
			l.Lock()
			waiters := []call[bool]{run(l.Lock), run(l.Lock), run(l.Lock)}
			for _, w := range waiters {
				l.Unlock()
				assert.False(t, l.TryLock())
				w.returned(t)
			}
			l.Unlock()
		})
		bubble(t, fmt.Sprintf("nobody passes any waiter of a %T that has stood still", l), func(t *testing.T) {
			l.Lock()
			for range 5 {
				run(func() {
					l.Lock()
					l.Unlock()
					if l.TryLock() {
						assert.Zero(t, queuedOn(l))
						l.Unlock()
					}
				})
			}
			time.Sleep(time.Millisecond + 1)
			l.Unlock()
			synctest.Wait()
		})
	}
	bubble(t, "the second waiter inherits the claim of a first that gives up", func(t *testing.T) {
		var m pure.Mutex
		m.Lock()
		ctx, cancel := context.WithCancel(t.Context())
		first, second := start(func() error { return m.LockContext(ctx) }), run(m.Lock)
		cancel()
		assert.Error(t, first.returned(t))
		m.Unlock()
		assert.False(t, m.TryLock())
		second.returned(t)
	})
	bubble(t, "readers and writers alternate", func(t *testing.T) {
		var rw pure.RWMutex
		rw.Lock()
		writer, reader := run(rw.Lock), run(rw.RLock)
		rw.Unlock()
		assert.EqualValues(t, 6, rw.Bits())
		reader.returned(t)
		late := run(rw.RLock)
		rw.RUnlock()
		assert.EqualValues(t, 3, rw.Bits())
		writer.returned(t)
		rw.Unlock()
		assert.EqualValues(t, 4, rw.Bits())
		late.returned(t)
	})
	bubble(t, "a thread does not hold an RWMutex while it waits for its section", func(t *testing.T) {
		var rw pure.RWMutex
		var first, second pure.Mutex
		rw.Lock()
		w := run(func() {
			var thread pure.Thread
			var section pure.CriticalSection
			section.Begin2(&thread, &first, &second)
			rw.LockAs(&thread)
			section.End(&thread)
		})
		for _, m := range []*pure.Mutex{&first, &second} {
			m.Lock()
			rw.Unlock()
			run(rw.Lock).returned(t)
			m.Unlock()
			assert.True(t, w.blocked())
		}
		rw.Unlock()
		w.returned(t)
		assert.Equal(t, []uintptr{1, 0}, []uintptr{rw.Bits() &^ 2, uintptr(first.Bits() | second.Bits())})
	})
}

func queuedOn(l tryLocker) int {
	queued, _ := waitq.Lot.Count(reflect.ValueOf(l).UnsafePointer(), 1)
	return queued
}
