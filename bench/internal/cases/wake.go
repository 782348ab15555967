package cases

import (
	"math/rand/v2"
	"runtime"
	"runtime/debug"
	"strings"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/waitq"
	"github.com/pysync/pysync/pure"
)

// FewParked is the size of the crowd that the large one is compared with.
const FewParked = 10_000

// The operation wakes one goroutine of a crowd that is parked on different
// addresses, and waits for its answer. Drawing from the same 10,000 in both
// crowds measures the parking lot. Drawing from all adds the cache misses of
// reaching a goroutine that has not run for a long time, whatever woke it.
func wakeCases() []Case {
	compare := func(among func(parked int) int) []Impl {
		return []Impl{
			{"few", func(env Env) (Sample, error) { return wake(env, FewParked, among(FewParked)), nil }},
			{"many", func(env Env) (Sample, error) { return wake(env, env.Parked, among(env.Parked)), nil }},
		}
	}
	return []Case{
		{"Wake/among=10000", compare(func(int) int { return FewParked })},
		{"Wake/among=all", compare(func(parked int) int { return parked })},
	}
}

// Apart reports whether c needs a process of its own for all its rounds. A
// million goroutines take too long to start anew, and would disturb other cases.
func (c Case) Apart() bool { return strings.HasPrefix(c.Name, "Wake/") }

// sleepers last as long as the process.
var sleepers *dormitory

func wake(env Env, parked, among int) Sample {
	if sleepers == nil {
		debug.SetGCPercent(-1) // a collection would scan every stack
		sleepers = newDormitory(env.Parked)
	}
	sleepers.park(parked)
	return sleepers.measure(env.Time, among)
}

// A dormitory has a goroutine for each word. Either all are in the parking lot,
// or only the first FewParked while the others wait at the gate.
type dormitory struct {
	words   []uint32
	parked  atomic.Int64
	gate    sync.RWMutex
	leaving sync.WaitGroup
	answer  chan struct{}
}

func newDormitory(size int) *dormitory {
	d := &dormitory{words: make([]uint32, size), answer: make(chan struct{}, 1)}
	d.parked.Store(int64(size))
	for i := range size {
		go d.sleep(i)
	}
	d.settle()
	return d
}

func (d *dormitory) address(i int) unsafe.Pointer { return unsafe.Pointer(&d.words[i]) }

func (d *dormitory) sleep(i int) {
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

// park leaves n goroutines in the parking lot: FewParked, or all.
func (d *dormitory) park(n int) {
	d.settle()
	switch was := int(d.parked.Swap(int64(n))); {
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
func (d *dormitory) settle() {
	for {
		_, asleep := waitq.Lot.Count(d.address(0), uintptr(len(d.words))*unsafe.Sizeof(d.words[0]))
		if int64(asleep) == d.parked.Load() {
			return
		}
		time.Sleep(100 * time.Millisecond) // counting holds up the whole lot
	}
}

func (d *dormitory) measure(duration time.Duration, among int) Sample {
	var found bool
	note := func(arg any, _ bool) { found = arg != nil }
	wakeOne := func(i int) {
		// It may still be on its way back from the last time.
		for pure.Unpark(d.address(i), note); !found; pure.Unpark(d.address(i), note) {
			runtime.Gosched()
		}
		<-d.answer
	}
	for i := range FewParked {
		wakeOne(i) // puts them behind all the others, where a search would end
	}
	return repeat(duration, func(n int) {
		for range n {
			wakeOne(rand.IntN(among))
		}
	})
}
