// Package wake has the benchmark of a wake-up among a million sleepers. They take too long
// to start anew, and would disturb other benchmarks, so it has a process of its own.
package wake

import (
	"flag"
	"math/rand/v2"
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"testing"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/waitq"
	"github.com/pysync/pysync/pure"
)

// fewParked is the size of the crowd that the large one is compared with.
const fewParked = 10_000

var manyParked = flag.Int("parked", 1_000_000, "`goroutines` in the large crowd, at about 3 KB each")

// sleepers last as long as the process.
var sleepers = sync.OnceValue(func() *crowd {
	debug.SetGCPercent(-1) // a collection would scan every stack
	return newCrowd(*manyParked)
})

// The operation wakes one goroutine of a crowd that is parked on different
// addresses, and waits for its answer. Drawing from the same 10,000 in both
// crowds measures the parking lot. Drawing from all adds the cache misses of
// reaching a goroutine that has not run for a long time, whatever woke it.
func BenchmarkWake(b *testing.B) {
	if *manyParked < fewParked {
		b.Fatal("-parked must be at least", fewParked)
	}
	run := func(name string, parked, among int) {
		b.Run(name, func(b *testing.B) {
			sleepers().park(parked)
			sleepers().measure(b, among)
		})
	}
	run("among=10000/impl=few", fewParked, fewParked)
	run("among=all/impl=few", fewParked, fewParked)
	run("among=10000/impl=many", *manyParked, fewParked)
	run("among=all/impl=many", *manyParked, *manyParked)
}

// A crowd has a goroutine for each word. Either all are in the parking lot,
// or only the first fewParked while the others wait at the gate.
type crowd struct {
	words   []uint32
	parked  atomic.Int64
	gate    sync.RWMutex
	leaving sync.WaitGroup
	answer  chan struct{}
}

func newCrowd(size int) *crowd {
	d := &crowd{words: make([]uint32, size), answer: make(chan struct{}, 1)}
	d.parked.Store(int64(size))
	for i := range size {
		go d.sleep(i)
	}
	d.settle()
	return d
}

func (d *crowd) address(i int) unsafe.Pointer { return unsafe.Pointer(&d.words[i]) }

func (d *crowd) sleep(i int) {
	wanted := func() bool { return int64(i) < d.parked.Load() }
	for {
		for pure.Park(d.address(i), wanted, -1, true, false) == pure.ParkOK && wanted() {
			d.answer <- struct{}{}
		}
		d.leaving.Done()
		d.gate.RLock()
		d.gate.RUnlock()
	}
}

// park leaves n goroutines in the parking lot: fewParked, or all.
func (d *crowd) park(n int) {
	d.settle()
	was := int(d.parked.Swap(int64(n)))
	switch {
	case n > was:
		d.gate.Unlock()
	case n < was:
		d.gate.Lock()
		d.leaving.Add(was - n)
		for i := n; i < was; i++ {
			pure.UnparkAll(d.address(i))
		}
		d.leaving.Wait()
	}
	d.settle()
}

// settle waits until those who belong in the lot are asleep there.
func (d *crowd) settle() {
	for {
		_, asleep := waitq.Lot.Count(d.address(0), uintptr(len(d.words))*unsafe.Sizeof(d.words[0]))
		if int64(asleep) == d.parked.Load() {
			return
		}
		time.Sleep(100 * time.Millisecond) // counting holds up the whole lot
	}
}

func (d *crowd) measure(b *testing.B, among int) {
	var found bool
	note := func(arg any, _ bool) { found = arg != nil }
	wakeOne := func(i int) {
		// It may still be on its way back from the last time.
		for pure.Unpark(d.address(i), note); !found; pure.Unpark(d.address(i), note) {
			runtime.Gosched()
		}
		<-d.answer
	}
	for i := range fewParked {
		wakeOne(i) // puts them behind all the others, where a search would end
	}
	for b.Loop() {
		wakeOne(rand.IntN(among))
	}
}
