package bench

import (
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/pure"
)

type rwLock interface {
	sync.Locker
	RLocker() sync.Locker
}

// onEachRWMutex runs a benchmark of who gets a reader-writer lock next, and at what cost.
func onEachRWMutex(b *testing.B, name string, run func(*testing.B, rwLock)) {
	b.Run(name+"/impl=sync", func(b *testing.B) { run(b, alone[sync.RWMutex]()) })
	b.Run(name+"/impl=pure", func(b *testing.B) { run(b, alone[pure.RWMutex]()) })
	b.Run(name+"/impl=compiled", func(b *testing.B) { run(b, alone[pysync.RWMutex]()) })
}

// Starve has a waiter beside a writer that sleeps for 1 ms with the lock, and then locks again.
// It reports the most holds that began during one wait.
func BenchmarkStarve(b *testing.B) {
	onEachRWMutex(b, "waiter=reader", func(b *testing.B, rw rwLock) { starve(b, rw, rw.RLocker()) })
	onEachRWMutex(b, "waiter=writer", func(b *testing.B, rw rwLock) { starve(b, rw, rw) })
}

func starve(b *testing.B, writer, waiter sync.Locker) {
	var holds atomic.Int64
	var stop atomic.Bool
	var looper sync.WaitGroup
	looper.Go(func() {
		for !stop.Load() {
			writer.Lock()
			holds.Add(1)
			time.Sleep(time.Millisecond)
			writer.Unlock()
		}
	})
	var most int64
	for b.Loop() {
		time.Sleep(time.Millisecond / 2) // lets the writer back in
		before := holds.Load()
		waiter.Lock()
		most = max(most, holds.Load()-before)
		waiter.Unlock()
	}
	stop.Store(true)
	looper.Wait()
	b.ReportMetric(float64(most), "overtakes")
}

// Drain times one turn of a queue of writers, each of which yields while it holds the lock.
func BenchmarkDrain(b *testing.B) {
	for _, writers := range []int{10_000, 100_000} {
		onEachRWMutex(b, fmt.Sprint("writers=", writers), func(b *testing.B, rw rwLock) {
			var elapsed time.Duration
			for b.Loop() {
				elapsed += drain(rw, writers)
			}
			b.ReportMetric(float64(elapsed)/float64(b.N*writers), "ns/op")
		})
	}
}

func drain(rw sync.Locker, writers int) time.Duration {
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
	return time.Since(began)
}
