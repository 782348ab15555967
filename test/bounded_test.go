package test

import (
	"context"
	"runtime"
	"runtime/pprof"
	"sync/atomic"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/dev/need"
	"github.com/pysync/pysync/internal/dev/watch"
	"github.com/pysync/pysync/internal/native/gate"
)

// bounded runs fn on every C library, in a process that must then have made
// fewer than 1,000 OS threads in all.
func bounded(t *testing.T, fn func(t *testing.T, lib *pysync.Library)) {
	counted := func(t *testing.T, lib *pysync.Library) {
		fn(t, lib)
		threads := pprof.Lookup("threadcreate").Count()
		t.Logf("%d OS threads", threads)
		assert.Less(t, threads, 1000)
		untilWaiting(t, 0)
		assertNoFaultInC(t, lib)
	}
	eachC(t, func(t *testing.T, lib *pysync.Library) { need.OwnProcess(t, func() { counted(t, lib) }) })
	eachPython(t, counted)
}

func untilWaiting(t *testing.T, n int) {
	t.Helper()
	watch.Until(t, "the waiters to settle", func() bool { return gate.Calls() == n })
}

// onPython is the size of a crowd there. The shared reference takes the same paths in Go.
const onPython = 2000

// golang/go 49057
func TestHundredThousandGoroutinesOnOneMutex(t *testing.T) {
	bounded(t, func(t *testing.T, lib *pysync.Library) {
		n, count := scaled(100_000), 0
		if lib.IsPython() {
			n = onPython
		}
		m := lib.MutexAt(fresh())
		m.Lock()
		all := watch.Start(n, func(int) { m.Lock(); count++; m.Unlock() })
		untilWaiting(t, n)
		m.Unlock()
		watch.Recv(t, "every goroutine", all)
		assert.Equal(t, n, count)
		assert.Zero(t, m.Bits())
	})
}

// Each frees the one that came before it, so those that wait in C depend on
// those that wait in Go.
func TestTwentyThousandGoroutinesOnAsManyMutexes(t *testing.T) {
	bounded(t, func(t *testing.T, lib *pysync.Library) {
		n := scaled(20_000)
		if lib.IsPython() {
			n = onPython
		}
		memory := make([]uint8, n+1)
		at := func(i int) pysync.MutexHandle { return lib.MutexAt(unsafe.Pointer(&memory[i])) }
		for i := range memory {
			at(i).Lock()
		}
		all := watch.Start(n, func(i int) { at(i + 1).Lock(); at(i + 1).Unlock(); at(i).Unlock() })
		untilWaiting(t, n)
		at(n).Unlock()
		watch.Recv(t, "every goroutine", all)
		for i := range memory {
			assert.False(t, at(i).IsLocked())
		}
	})
}

// Each blocking call is made by a crowd on one lock, first with threads to spare and then with none.
func TestEveryBlockingCallIsBounded(t *testing.T) {
	bounded(t, func(t *testing.T, lib *pysync.Library) {
		crowd := func(size, mostInC int) {
			others := gate.Calls()
			for name, blocker := range blockers(t, lib) {
				b := blocker()
				running, threads := gate.Calls(), int(gate.Threads.Load()) // a once function counts
				all := watch.Start(size, func(int) { b.wait(nil) })
				untilWaiting(t, running+size)
				assert.LessOrEqual(t, int(gate.Threads.Load()), threads+mostInC, name)
				b.open()
				watch.Recv(t, name, all)
				untilWaiting(t, others)
			}
		}
		crowd(1000, gate.Seats)
		defer takeAllThreads(t, lib)()
		crowd(20, 0)
	})
}

// allThreads is how many goroutines of the process may wait in C.
var allThreads = int(gate.Threads.Max)

// takeAllThreads makes every later waiter wait in Go.
func takeAllThreads(t *testing.T, lib *pysync.Library) (giveBack func()) {
	events := make([]uint8, allThreads)
	at := func(i int) pysync.EventHandle { return lib.EventAt(unsafe.Pointer(&events[i])) }
	all := watch.Start(allThreads, func(i int) { at(i).Wait() })
	watch.Until(t, "the threads to be taken", func() bool { return int(gate.Threads.Load()) == allThreads })
	return func() {
		for i := range events {
			at(i).Notify()
		}
		watch.Recv(t, "those with the threads", all)
	}
}

func TestSectionsWorkWithoutAThread(t *testing.T) {
	lib := need.Compiled(t)
	defer takeAllThreads(t, lib)()
	var mutexes [3]pysync.Mutex
	var rw pysync.RWMutex
	var counts [3]int
	watch.All(t, 50, func(i int) {
		var thread pysync.Thread
		var outer, inner pysync.CriticalSection
		for round := range 30 {
			a, b := (i+round)%3, (i+2*round+1)%3
			outer.Begin(&thread, &mutexes[a])
			inner.Begin2(&thread, &mutexes[b], &mutexes[(b+1)%3])
			runtime.Gosched()
			counts[b]++
			inner.End(&thread)
			if round%5 == 0 {
				rw.LockAs(&thread)
				runtime.Gosched()
				rw.Unlock()
				thread.Detach(runtime.Gosched)
			}
			counts[a]++
			outer.End(&thread)
		}
	})
	assert.Equal(t, 2*50*30, counts[0]+counts[1]+counts[2])
	assertNoFaultInC(t, lib)
}

func TestWaiterWithoutAThread(t *testing.T) {
	bounded(t, func(t *testing.T, lib *pysync.Library) {
		defer takeAllThreads(t, lib)()
		m := lib.MutexAt(fresh())
		m.Lock()

		assert.Equal(t, pysync.LockFailure, m.LockTimed(10*time.Millisecond, 0), "times out")
		ctx, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
		defer cancel()
		assert.ErrorIs(t, m.LockContext(ctx), context.DeadlineExceeded, "is cancelled")

		var order []int
		var ended []<-chan struct{}
		for i := range 5 {
			ended = append(ended, start(func() { m.Lock(); order = append(order, i); m.Unlock() }))
			untilWaiting(t, allThreads+i+1)
		}
		m.Unlock()
		for _, c := range ended {
			watch.Recv(t, "a waiter", c)
		}
		assert.Equal(t, []int{0, 1, 2, 3, 4}, order, "keeps its place in line")
	})
}

// The rivals are C's own calls, which tell Go nothing, and between them they hand
// the mutex on so that it never shows as free.
func TestWaiterWithoutAThreadIsNotStarvedByC(t *testing.T) {
	eachLoaded(t, func(t *testing.T, lib *pysync.Library) {
		defer takeAllThreads(t, lib)()
		at := fresh()
		var served atomic.Bool
		rivals := watch.Start(3, func(int) {
			for !served.Load() {
				callC(lib, "PyMutex_Lock", uintptr(at))
				time.Sleep(2 * time.Millisecond) // the work, which outlasts the fairness delay
				callC(lib, "PyMutex_Unlock", uintptr(at))
			}
		})
		m := lib.MutexAt(at)
		untilParked(t, m)
		watch.Recv(t, "the waiter", start(func() { m.Lock(); served.Store(true); m.Unlock() }))
		watch.Recv(t, "the rivals", rivals)

		at = fresh()
		e := lib.EventAt(at)
		waiter := start(e.Wait)
		untilWaiting(t, allThreads+1)
		callC(lib, "_PyEvent_Notify", uintptr(at))
		watch.Recv(t, "a wake-up that only C knows of", waiter)
	})
}

func TestWaiterPastTheLimitReleasesTheGIL(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		defer takeAllThreads(t, lib)()
		for name, blocker := range blockers(t, lib) {
			if name == "seqlock" {
				continue // as in C, it never detaches
			}
			b, attached := blocker(), make(chan struct{})
			ended := start(func() {
				attach(t, lib, func(*pysync.Thread) { close(attached); b.wait(nil) })
			})
			watch.Recv(t, "the waiter", attached)
			// A collection needs every thread detached, with or without a GIL.
			watch.Recv(t, name+" to let Python run", start(func() { runPython(t, lib, "import gc; gc.collect()") }))
			b.open()
			watch.Recv(t, name, ended)
		}
	})
}

func TestRawParkIsRefusedPastItsLimit(t *testing.T) {
	eachC(t, func(t *testing.T, lib *pysync.Library) {
		need.OwnProcess(t, func() {
			word := (*uint32)(fresh())
			statuses := make(chan pysync.ParkStatus, pysync.MaxParked+1)
			all := watch.Start(pysync.MaxParked+1, func(int) {
				statuses <- pysync.ParkIfEqualIn(lib, nil, word, 0, -1, nil, false)
			})
			assert.Equal(t, pysync.ParkRefused, watch.Recv(t, "one too many", statuses))
			atomic.StoreUint32(word, 1)
			lib.UnparkAll(unsafe.Pointer(word))
			watch.Recv(t, "the rest", all)
			for range pysync.MaxParked {
				assert.Contains(t, []pysync.ParkStatus{pysync.ParkOK, pysync.ParkAgain}, <-statuses)
			}
		})
	})
}

func TestAttachIsRefusedPastItsLimit(t *testing.T) {
	lib := need.Shared(t)
	if testing.Short() {
		t.Skip("-short leaves out thousands of OS threads")
	}
	need.OwnProcess(t, func() {
		leave, errs := make(chan struct{}), make(chan error, pysync.MaxAttached+1)
		all := watch.Start(pysync.MaxAttached+1, func(int) { errs <- lib.Attach(func(*pysync.Thread) { <-leave }) })
		assert.ErrorIs(t, watch.Recv(t, "one too many", errs), pysync.ErrTooManyThreads)
		close(leave)
		watch.Recv(t, "the rest", all)
		for range pysync.MaxAttached {
			assert.NoError(t, <-errs)
		}
	})
}
