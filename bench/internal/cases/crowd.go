package cases

import (
	"context"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

// A load is what a crowd of goroutines does around one lock.
type load struct {
	goroutines    int
	hold, outside int  // multiply-adds with and without the lock
	timeWaits     bool // costs two clock reads each time round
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

const (
	warming = iota
	measuring
	stopped
)

// warmUp is how long a crowd runs before it is measured for d.
func warmUp(d time.Duration) time.Duration { return d / 4 }

// run lets the crowd take turns for a fixed time. A fixed number of turns each
// would let an unfair lock run its goroutines one after another, uncontended.
func (l load) run(d time.Duration, t turn) (Sample, error) {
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

	time.Sleep(warmUp(d))
	before, began := mallocs(), time.Now()
	phase.Store(measuring)
	time.Sleep(d)
	phase.Store(stopped)
	s := Sample{Elapsed: time.Since(began), Mallocs: mallocs() - before}
	done.Wait()

	var wrote int64
	for i := range members {
		s.Ops += measured[i]
		wrote += members[i].wrote
	}
	if wrote != *t.counter {
		return s, fmt.Errorf("the lock does not exclude: %d of %d increments arrived", *t.counter, wrote)
	}
	s.Extra = []Metric{{100 * fairness(measured), FairnessUnit}}
	if l.timeWaits {
		s.Extra = append(s.Extra, Metric{float64(waits.quantile(0.999)), "p99.9-wait-ns"}, Metric{float64(waits.quantile(1)), "max-wait-ns"})
	}
	return s, nil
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
		if now = phase.Load(); now == measuring {
			measured++
		}
	}
	return measured
}
