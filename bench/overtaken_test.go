package bench

import (
	"fmt"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pysync/pysync/pure"
)

// Overtaken counts the acquisitions that conflict with one waiter between its call and its
// return, and reports the count that nine waits of ten do not exceed. An operation is one wait.
func BenchmarkOvertaken(b *testing.B) {
	for _, procs := range []int{1, 2, 16} {
		b.Run(fmt.Sprintf("cores=%d/procs=%d", runtime.NumCPU(), procs), func(b *testing.B) { overtaken(b, procs) })
	}
}

func overtaken(b *testing.B, procs int) {
	for _, waiter := range []string{"reader", "writer"} {
		for _, rivals := range []string{"readers", "writers", "both"} {
			for _, hold := range []time.Duration{2 * time.Microsecond, 50 * time.Microsecond, time.Millisecond} {
				for _, outside := range []time.Duration{0, 20 * time.Microsecond} {
					r := rivalry{waiter, rivals, hold, outside, procs}
					name := fmt.Sprintf("waiter=%s/rivals=%s/hold=%dus/outside=%dus/impl=",
						waiter, rivals, hold.Microseconds(), outside.Microseconds())
					b.Run(name+"sync", func(b *testing.B) { r.measure(b, alone[sync.RWMutex]()) })
					b.Run(name+"pure", func(b *testing.B) { r.measure(b, alone[pure.RWMutex]()) })
				}
			}
		}
	}
}

// A rivalry is one waiter beside goroutines that lock in a loop: two readers, two writers, or two of each.
type rivalry struct {
	waiter, rivals string
	hold, outside  time.Duration
	procs          int
}

func busyFor(d time.Duration) {
	for start := time.Now(); d > 0 && time.Since(start) < d; {
	}
}

func (r rivalry) measure(b *testing.B, rw rwLock) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(r.procs))
	var turns atomic.Int64
	var stop atomic.Bool
	var rivals sync.WaitGroup
	loop := func(l sync.Locker, conflicts bool) {
		for !stop.Load() {
			l.Lock()
			if conflicts {
				turns.Add(1)
			}
			busyFor(r.hold)
			l.Unlock()
			busyFor(r.outside)
		}
	}
	for range 2 {
		if r.rivals != "readers" {
			rivals.Go(func() { loop(rw, true) })
		}
		if r.rivals != "writers" {
			rivals.Go(func() { loop(rw.RLocker(), r.waiter == "writer") })
		}
	}
	waiter := rw.RLocker()
	if r.waiter == "writer" {
		waiter = rw
	}
	var counts []int64
	var waited time.Duration
	for b.Loop() {
		time.Sleep(100 * time.Microsecond) // lets the rivals back in
		asked, before := time.Now(), turns.Load()
		waiter.Lock()
		counts = append(counts, turns.Load()-before)
		waited += time.Since(asked)
		waiter.Unlock()
	}
	stop.Store(true)
	rivals.Wait()
	slices.Sort(counts)
	b.ReportMetric(float64(waited)/float64(len(counts)), "ns/op")
	b.ReportMetric(float64(counts[(9*len(counts)+9)/10-1]), "overtakes")
}
