// Package jobs has benchmarks that use locks as programs do: with other work to do, and
// with more than one lock. They are written for sync, and cmd/swap builds them for pure too.
package jobs

import (
	"hash/maphash"
	"os"
	"runtime"
	"strconv"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"
)

// A worker is one goroutine's own state.
type worker struct {
	x uint64
	_ [120]byte
}

// work makes that many multiply-adds, and returns a random number.
func (w *worker) work(steps int) uint64 {
	for range steps {
		w.x = w.x*6364136223846793005 + 1442695040888963407
	}
	return w.x >> 33
}

func processorTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		b.Fatal(err)
	}
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// share has that many goroutines make b.N calls of op between them.
func share(b *testing.B, goroutines int, op func(*worker)) {
	var taken atomic.Int64
	var wg sync.WaitGroup
	total, batch := int64(b.N), int64(1+b.N/(64*goroutines))
	b.ResetTimer()
	before := processorTime(b)
	for i := range goroutines {
		wg.Go(func() {
			w := &worker{x: uint64(i)}
			for end := taken.Add(batch); end-batch < total; end = taken.Add(batch) {
				for range min(end, total) - (end - batch) {
					op(w)
				}
			}
		})
	}
	wg.Wait()
	b.ReportMetric(float64(processorTime(b)-before)/float64(b.N), "cpu-ns/op")
}

func withProcs(b *testing.B, procs int, job func(*testing.B)) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(procs))
	job(b)
}

func BenchmarkShardedMapOneProc(b *testing.B) { withProcs(b, 1, BenchmarkShardedMap) }
func BenchmarkShardedMapManyProcs(b *testing.B) {
	withProcs(b, 16*runtime.NumCPU(), BenchmarkShardedMap)
}
func BenchmarkTransfersManyProcs(b *testing.B) { withProcs(b, 16*runtime.NumCPU(), BenchmarkTransfers) }
func BenchmarkQueueOneProc(b *testing.B)       { withProcs(b, 1, BenchmarkQueue) }

var keys = func() (all [1024]string) {
	for i := range all {
		all[i] = "key/" + strconv.Itoa(i)
	}
	return all
}()

func BenchmarkShardedMap(b *testing.B) {
	seed, shards := maphash.MakeSeed(), new([16]struct {
		sync.Mutex
		counts map[string]int
		_      [112]byte
	})
	for i := range shards {
		shards[i].counts = map[string]int{}
	}
	share(b, 32, func(w *worker) {
		key := keys[w.work(50)%uint64(len(keys))]
		shard := &shards[maphash.String(seed, key)%uint64(len(shards))]
		shard.Lock()
		shard.counts[key]++
		shard.Unlock()
	})
}

// Transfers takes two of eight locks, in order.
func BenchmarkTransfers(b *testing.B) {
	accounts := new([8]struct {
		sync.Mutex
		balance int64
		_       [112]byte
	})
	share(b, 16, func(w *worker) {
		pick := w.work(100)
		i, j := pick%8, (pick%8+1+pick>>3%7)%8
		from, to := &accounts[min(i, j)], &accounts[max(i, j)]
		from.Lock()
		to.Lock()
		amount := int64(w.work(10) % 100)
		from.balance, to.balance = from.balance-amount, to.balance+amount
		to.Unlock()
		from.Unlock()
	})
	var sum int64
	for i := range accounts {
		sum += accounts[i].balance
	}
	if sum != 0 {
		b.Fatal("the locks do not exclude: the accounts add up to", sum)
	}
}

// Statistics has one lock, and several times as much work outside it as inside.
func BenchmarkStatistics(b *testing.B) {
	var mu sync.Mutex
	var histogram [64]int
	share(b, 8, func(w *worker) {
		w.work(400)
		mu.Lock()
		histogram[w.work(20)%64]++
		mu.Unlock()
	})
}

func BenchmarkCacheOnlyRead(b *testing.B)   { cache(b, 0) }
func BenchmarkCacheMostlyRead(b *testing.B) { cache(b, 10) }

func cache(b *testing.B, writesPerThousand uint64) {
	var mu sync.RWMutex
	values := map[string]uint64{}
	for _, key := range keys {
		values[key] = 1
	}
	share(b, 16, func(w *worker) {
		pick := w.work(50)
		key := keys[pick%uint64(len(keys))]
		if pick>>10%1000 < writesPerThousand {
			mu.Lock()
			values[key]++
			mu.Unlock()
			return
		}
		mu.RLock()
		w.x += values[key]
		mu.RUnlock()
	})
}

// Logger holds its lock across a system call.
func BenchmarkLogger(b *testing.B) {
	out, err := os.OpenFile(os.DevNull, os.O_WRONLY, 0)
	if err != nil {
		b.Fatal(err)
	}
	defer out.Close() //nolint:errcheck // nothing is kept
	var mu sync.Mutex
	var line []byte
	share(b, 8, func(w *worker) {
		value := w.work(300)
		mu.Lock()
		defer mu.Unlock()
		line = strconv.AppendUint(line[:0], value, 10)
		if _, err := out.Write(line); err != nil {
			b.Error(err)
		}
	})
}

func BenchmarkSleepingHolder(b *testing.B) {
	var mu sync.Mutex
	share(b, 8, func(w *worker) {
		mu.Lock()
		time.Sleep(time.Millisecond)
		mu.Unlock()
		w.work(100)
	})
}

// Queue passes items from 4 producers to 4 consumers, through 16 places.
func BenchmarkQueue(b *testing.B) {
	var mu sync.Mutex
	notFull, notEmpty := sync.NewCond(&mu), sync.NewCond(&mu)
	queued, closed := 0, false
	var consumers sync.WaitGroup
	for range 4 {
		consumers.Go(func() {
			for w := new(worker); ; w.work(100) {
				mu.Lock()
				for queued == 0 && !closed {
					notEmpty.Wait()
				}
				if queued == 0 {
					mu.Unlock()
					return
				}
				queued--
				mu.Unlock()
				notFull.Signal()
			}
		})
	}
	share(b, 4, func(w *worker) {
		w.work(100)
		mu.Lock()
		for queued == 16 {
			notFull.Wait()
		}
		queued++
		mu.Unlock()
		notEmpty.Signal()
	})
	mu.Lock()
	closed = true
	mu.Unlock()
	notEmpty.Broadcast()
	consumers.Wait()
}

// Bursts fans a request out to 8 goroutines, which gather their results under one lock.
func BenchmarkBursts(b *testing.B) {
	share(b, 1, func(request *worker) {
		var mu sync.Mutex
		var parts sync.WaitGroup
		for range 8 {
			w := worker{x: request.work(500)}
			parts.Go(func() {
				for range 16 {
					result := w.work(100)
					mu.Lock()
					results[result%8]++
					mu.Unlock()
				}
			})
		}
		parts.Wait()
	})
}

var results [8]int
