package cases

import (
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/pure"
)

// OvertakesUnit is the unit of the most holds that began during one wait.
const OvertakesUnit = "overtakes"

type rwLock interface {
	sync.Locker
	RLocker() sync.Locker
}

// queueCases are about who gets a reader-writer lock next, and at what cost.
func queueCases() (all []Case) {
	onEach := func(run func(Env, rwLock) Sample) []Impl {
		return []Impl{
			{"sync", func(env Env) (Sample, error) { return run(env, alone[sync.RWMutex]()), nil }},
			{"pure", func(env Env) (Sample, error) { return run(env, alone[pure.RWMutex]()), nil }},
			{"compiled", func(env Env) (Sample, error) { return run(env, alone[pysync.RWMutex]()), nil }},
		}
	}
	all = append(all,
		Case{"Starve/waiter=reader", onEach(func(env Env, rw rwLock) Sample { return starve(env.CrowdTime, rw, rw.RLocker()) })},
		Case{"Starve/waiter=writer", onEach(func(env Env, rw rwLock) Sample { return starve(env.CrowdTime, rw, rw) })},
	)
	for _, writers := range []int{10_000, 100_000} {
		all = append(all, Case{fmt.Sprint("Drain/writers=", writers), onEach(func(_ Env, rw rwLock) Sample { return drain(rw, writers) })})
	}
	return all
}

// starve times a waiter beside a writer that locks again after each 1 ms hold.
func starve(d time.Duration, writer, waiter sync.Locker) Sample {
	var holds atomic.Int64
	var looper sync.WaitGroup
	began := time.Now()
	looper.Go(func() {
		for time.Since(began) < d {
			writer.Lock()
			holds.Add(1)
			time.Sleep(time.Millisecond)
			writer.Unlock()
		}
	})
	var s Sample
	var most int64
	for ; time.Since(began) < d; s.Ops++ {
		time.Sleep(time.Millisecond / 2) // lets the writer back in
		before, asked := holds.Load(), time.Now()
		waiter.Lock()
		most = max(most, holds.Load()-before)
		s.Elapsed += time.Since(asked)
		waiter.Unlock()
	}
	looper.Wait()
	s.Extra = []Metric{{float64(most), OvertakesUnit}}
	return s
}

// drain times a queue of writers, each of which yields while it holds the lock.
func drain(rw sync.Locker, writers int) Sample {
	var started, done sync.WaitGroup
	rw.Lock()
	started.Add(writers)
	for range writers {
		done.Go(func() {
			started.Done()
			rw.Lock()
			runtime.Gosched()
			rw.Unlock()
		})
	}
	started.Wait()
	runtime.GC()
	time.Sleep(30*time.Millisecond + time.Duration(writers)*time.Microsecond) // for the last to fall asleep
	began := time.Now()
	rw.Unlock()
	done.Wait()
	return Sample{Ops: int64(writers), Elapsed: time.Since(began)}
}
