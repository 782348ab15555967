package bench

import (
	"context"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

// A load is what a crowd of goroutines does around one lock.
type load struct {
	goroutines    int
	hold, outside int   // multiply-adds with and without the lock
	writePercent  int64 // of the turns on a reader-writer lock
	timeWaits     bool  // costs two clock reads each time round
}

// A member is one goroutine of a crowd.
type member struct {
	load
	ctx   context.Context // can be cancelled, and is not
	x     uint64
	turns int64 // all of them, so far
	wrote int64
	asked time.Duration
	waits *histogram // shared, and guarded by the lock; nil unless this wait is timed
	_     [128]byte
}

// A turn takes the lock, calls the member's inside, and unlocks. The counter is
// the one that it passes to inside.
type turn struct {
	take    func(*member)
	counter *int64
}

func work(x uint64, steps int) uint64 {
	for range steps {
		x = x*6364136223846793005 + 1442695040888963407
	}
	return x
}

var epoch = time.Now()

// inside is the critical section.
func (m *member) inside(counter *int64) {
	if m.waits != nil {
		m.waits.add(time.Since(epoch) - m.asked)
	}
	*counter++
	m.wrote++
	m.x = work(m.x, m.hold)
}

// writes reports whether this turn on a reader-writer lock is a writer's.
func (m *member) writes() bool { return m.turns%100 < m.writePercent }

// read is a reader's critical section.
func (m *member) read(counter int64) { m.x = work(m.x+uint64(counter), m.hold) }

const (
	warming = iota
	measuring
	stopped
)

func mallocs() uint64 {
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return stats.Mallocs
}

func (l load) measure(b *testing.B, t turn) {
	metrics, err := l.run(benchTime(), t)
	if err != nil {
		b.Fatal(err)
	}
	b.ReportAllocs()
	for unit, value := range metrics {
		b.ReportMetric(value, unit)
	}
}

// run lets the crowd take turns for a fixed time, and returns the figures by unit. A fixed number
// of turns each would let an unfair lock run its goroutines one after another, uncontended.
func (l load) run(d time.Duration, t turn) (map[string]float64, error) {
	phase, waits := alone[atomic.Int32](), new(histogram)
	members, measured := make([]member, l.goroutines), make([]int64, l.goroutines)
	var ready, done sync.WaitGroup
	begin := make(chan struct{})
	ready.Add(l.goroutines)
	for i := range members {
		done.Go(func() {
			ctx, cancel := context.WithCancel(context.Background())
			defer cancel()
			ctx.Done() // allocates, the first time
			members[i] = member{load: l, ctx: ctx}
			ready.Done()
			<-begin
			measured[i] = members[i].loop(phase, t.take, waits)
		})
	}
	ready.Wait()
	runtime.GC()
	close(begin)

	time.Sleep(d / 4) // warms up
	before, began := mallocs(), time.Now()
	phase.Store(measuring)
	time.Sleep(d)
	phase.Store(stopped)
	elapsed, allocated := time.Since(began), mallocs()-before
	done.Wait()

	var turns, wrote int64
	for i := range members {
		turns += measured[i]
		wrote += members[i].wrote
	}
	if wrote != *t.counter {
		return nil, fmt.Errorf("the lock does not exclude: %d of %d increments arrived", *t.counter, wrote)
	}
	if turns == 0 { // the machine has paused the process
		*t.counter = 0
		return l.run(2*d, t)
	}
	metrics := map[string]float64{
		"ns/op":            float64(elapsed) / float64(turns),
		"allocs/op":        float64(allocated / uint64(turns)), // rounded down, as the testing package does
		"fairness-percent": 100 * fairness(measured),
	}
	if l.timeWaits {
		metrics["p99.9-wait-ns"], metrics["max-wait-ns"] = float64(waits.quantile(0.999)), float64(waits.quantile(1))
	}
	return metrics, nil
}

// loop returns the number of turns that ended while the phase was measuring.
func (m *member) loop(phase *atomic.Int32, take func(*member), waits *histogram) (measured int64) {
	for now := phase.Load(); now != stopped; m.turns++ {
		if m.timeWaits {
			// The warm-up's waits count too: a starved goroutine may have no other.
			m.waits, m.asked = waits, time.Since(epoch)
		}
		take(m)
		m.x = work(m.x, m.outside)
		now = phase.Load()
		if now == measuring {
			measured++
		}
	}
	return measured
}

func TestALockThatLosesUpdatesGivesNoSample(t *testing.T) {
	var counter, lost int64
	_, err := load{goroutines: 1}.run(time.Millisecond, turn{func(m *member) { m.inside(&lost) }, &counter})
	assert.ErrorContains(t, err, "does not exclude")
}
