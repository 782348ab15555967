package conformance

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pysync/pysync/internal/core/waitq"
	"github.com/pysync/pysync/pure"
)

// A lab is a fresh set of cells on one side, and threads to call them.
type lab struct {
	side        *side
	withThreads bool
	buckets     [groups]uintptr
	locks       locks
	bits        [len(cells)]uint64 // as of the last rest
	// passing marks a mutex that has been unlocked for a waiter which has not
	// returned: it may have been handed the mutex, and be waiting for its section.
	passing [len(cells)]bool
	actors  []*actor

	busy  atomic.Int32
	alive sync.WaitGroup

	strangers int // the sleepers that were there before
	faults    int
	lastRest  time.Time
	hung      bool

	waits  context.Context // for the one call that can be cancelled
	cancel context.CancelFunc
}

func newLab(s *side, withThreads bool) (*lab, error) {
	l := &lab{side: s, withThreads: withThreads}
	next, bad := uintptr(0), spoilt[s.lot()]
	for group := range l.buckets {
		for bad != nil && next < waitq.Buckets && bad[next] {
			next++
		}
		if next == waitq.Buckets {
			return nil, errNoBuckets
		}
		l.buckets[group], next = next, next+1
	}
	for id, at := range place(l.buckets) {
		l.locks[cells[id].object] = cells[id].create(s, at)
	}
	if len(spoilt) > 0 || s.Sleepers != nil {
		l.strangers = l.sleepers()
	}
	s.faultSince(&l.faults)
	l.waits, l.cancel = context.WithCancel(context.Background())
	return l, nil
}

func (l *lab) sleepers() int {
	if l.side.Sleepers != nil {
		return l.side.Sleepers()
	}
	return dump.Sleepers(busyFrame, idleFrame)
}

func (l *lab) actor(thread int) *actor {
	for len(l.actors) <= thread {
		a := &actor{lab: l, name: fmt.Sprint("t", len(l.actors)), orders: make(chan func() string, 1)}
		a.caller = caller{side: l.side, locks: &l.locks, number: len(l.actors) + 1, ident: pure.NewIdent(), waits: l.waits, once: a.runOnce}
		l.actors = append(l.actors, a)
		l.alive.Add(1)
		go a.live(l.withThreads)
	}
	return l.actors[thread]
}

// settle waits until the given actors have finished, and every other has finished
// or sleeps. A sleep that will time out looks like any other, hence the list. But
// timeouts are brief, so one that sleeps on and on has lost its way out.
func (l *lab) settle(finishing ...*actor) error {
	start := time.Now()
	const longestNap, overdue = 10 * time.Millisecond, 100 // naps
	for tries, asleep := 0, 0; ; tries++ {
		if tries < 20 {
			for range 3 {
				runtime.Gosched()
			}
		} else {
			time.Sleep(min(time.Since(start)/4, longestNap))
		}
		// Nobody becomes busy meanwhile. So if as many sleep afterwards as were
		// busy before, they are the same ones, and nobody is left to wake them.
		finished := !slices.ContainsFunc(finishing, func(a *actor) bool { return a.busy.Load() })
		busy := int(l.busy.Load())
		if asleep++; busy > 0 && (!finished && time.Since(start) < 4*longestNap || l.sleepers()-l.strangers != busy) {
			asleep = 0
		}
		if busy == 0 || asleep > 0 && finished || asleep > overdue {
			l.lastRest = time.Now()
			return nil
		}
		if time.Since(start) > l.side.watchdog {
			l.hung = true
			return fmt.Errorf("%w: after %v, a call has neither returned nor gone to sleep for good", errHang, l.side.watchdog)
		}
	}
}

// pastFairness is longer than a mutex's waiter can be overtaken.
const pastFairness = time.Millisecond + 20*time.Microsecond

// do performs s, and returns what could be seen once all was at rest: the result
// of s, those of the other calls that returned, and the state words that changed.
func (l *lab) do(s step) string {
	if s.later {
		time.Sleep(pastFairness - time.Since(l.lastRest))
	}
	if s.op.frees && l.waiting(s.a, "") > 0 {
		l.passing[s.a] = true
	}
	l.side.calling(s.String())
	a := l.actor(s.thread)
	a.pending, a.tangled = &s, s.op.tangles != nil && s.op.tangles(a, s)
	a.tell(func() string { return s.perform(a) })
	if err := l.settle(l.finishing(s)...); err != nil {
		return err.Error()
	}

	seen := []string{"waits"}
	for _, other := range l.actors {
		switch {
		case other.pending == nil || other.busy.Load():
			continue
		case other == a:
			seen[0] = a.result
		default:
			seen = append(seen, other.name+" "+other.result)
			if on := other.pending.a; on != noCell {
				l.passing[on] = false
			}
		}
		other.pending, other.tangled = nil, false
	}
	var changed []string
	for id, c := range cells {
		if bits := l.locks.bitsOf(c.object); bits != l.bits[id] && c.kind() != hasParkingLot {
			l.bits[id], changed = bits, append(changed, c.show(bits))
		}
	}
	if fault := l.side.faultSince(&l.faults); fault != "" {
		seen = append(seen, fault)
	}
	if changed == nil {
		return strings.Join(seen, ", ")
	}
	return strings.Join(seen, ", ") + " | " + strings.Join(changed, " ")
}

// finishing returns the actors that must have returned before s is over.
func (l *lab) finishing(s step) (actors []*actor) {
	for _, a := range l.actors {
		if a.pending != nil && (a.pending.op.brief || s.op.name == "Cancel" && a.pending.op.name == "LockContext") {
			actors = append(actors, a)
		}
	}
	return actors
}

// crowd runs fn(0) to fn(n-1) at once, and returns the first complaint. timed says
// that they sleep with short timeouts, so that a lost wake-up takes longer to tell.
func (l *lab) crowd(n int, timed bool, fn func(i int, a *actor) error) error {
	complaints := make([]error, n)
	for i := range n {
		a := l.actor(i)
		a.tell(func() string {
			complaints[i] = fn(i, a)
			return ""
		})
	}
	var finishing []*actor
	if timed {
		finishing = l.actors
	}
	if err := l.settle(finishing...); err != nil {
		return err
	}
	for i, a := range l.actors[:n] {
		switch {
		case a.busy.Load():
		case a.result != "":
			return symptomError{panicked, errors.New(a.name + ": " + a.result)}
		case complaints[i] != nil:
			return fmt.Errorf("%s: %w", a.name, complaints[i])
		}
	}
	if asleep := l.busy.Load(); asleep > 0 {
		return symptomError{lostWakeUp, fmt.Errorf("%d of %d threads sleep, and none is left to wake them: a lost wake-up or a deadlock", asleep, n)}
	}
	if fault := l.side.faultSince(&l.faults); fault != "" {
		return symptomError{panicked, errors.New(fault)}
	}
	return nil
}

// close ends the actors if it can. Otherwise they stay as they are for good, and
// later labs keep away from the buckets that they may sleep in.
func (l *lab) close() {
	l.unwind(func(s step) { l.do(s) })
	if l.busy.Load() == 0 && !slices.ContainsFunc(l.actors, func(a *actor) bool { return a.inOnce }) {
		l.cancel()
		for _, a := range l.actors {
			close(a.orders)
		}
		l.alive.Wait()
		return
	}
	if spoilt[l.side.lot()] == nil { // from now on there may be strangers, in any bucket or none
		spoilt[l.side.lot()] = new([waitq.Buckets]bool)
	}
	for _, a := range l.actors {
		for group, bucket := range l.buckets {
			known := a.pending != nil && a.pending.a != noCell && !l.withThreads
			if a.busy.Load() && (!known || cells[a.pending.a].group == group) {
				l.side.spoil(bucket)
			}
		}
	}
}
