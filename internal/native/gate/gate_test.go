package gate

import (
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/dev/watch"
)

// A caller is a goroutine in the gate, whose call lasts until the test ends it.
type caller struct {
	Waiter
	inC, finish chan struct{}
	result      <-chan bool
}

func newCaller(lock *atomic.Bool, kind hang.Kind) *caller {
	w := Waiter{Word: Word{unsafe.Pointer(lock), kind}, Timeout: Timeout{Total: -1}}
	return &caller{Waiter: w, inC: make(chan struct{}), finish: make(chan struct{})}
}

func (c *caller) call() {
	close(c.inC)
	<-c.finish
}

func isTrue(w Word) bool { return (*atomic.Bool)(w.Addr).Load() }

// start returns once c is in the gate. Without a thread, it takes a lock that is true.
func (c *caller) start(t *testing.T, open bool) *caller {
	try := func(time.Duration) bool { return (*atomic.Bool)(c.Addr).CompareAndSwap(true, false) }
	isOpen := func(w Word) bool { return open || isTrue(w) }
	before := Calls()
	c.result = watch.Go(func() bool { return c.Wait(isOpen, c.call, try) })
	watch.Until(t, "the caller to arrive", func() bool { return Calls() > before })
	return c
}

func (c *caller) end(t *testing.T) {
	watch.Recv(t, "the call", c.inC)
	close(c.finish)
	assert.True(t, watch.Recv(t, "the return", c.result))
}

// count reads lock's record. Until it sleeps or calls out, a caller that has arrived holds its bucket.
func count(lock *atomic.Bool, read func(*record) int) int {
	b := lockBucket(unsafe.Pointer(lock))
	defer b.Unlock()
	return read(b.records[unsafe.Pointer(lock)])
}

func queued(r *record) int   { return r.others.seats.sleepers.Len() + r.readers.seats.sleepers.Len() }
func watching(r *record) int { return r.watchers.Len() }

func takeSeats(t *testing.T, lock *atomic.Bool, kind hang.Kind) (seated []*caller) {
	for range Seats {
		seated = append(seated, newCaller(lock, kind).start(t, false))
	}
	require.Zero(t, count(lock, queued))
	t.Cleanup(func() { assert.Zero(t, Calls()+int(Threads.Load()), "a caller or a thread is left") })
	return seated
}

func TestAQueueGoesToCInOrderAndReadersTogether(t *testing.T) {
	for kind, atOnce := range map[hang.Kind]int{hang.Mutex: 1, hang.Read: Seats} {
		var lock atomic.Bool
		all := takeSeats(t, &lock, kind)
		for range 2 * Seats {
			all = append(all, newCaller(&lock, kind).start(t, false))
		}
		for i, c := range all {
			assert.Equal(t, min(2*Seats, max(len(all)-i-atOnce, 0)), count(&lock, queued))
			c.end(t)
		}
	}
}

func TestWhoNeedsNoSeat(t *testing.T) {
	var mutex, rw atomic.Bool
	seated := append(takeSeats(t, &mutex, hang.Mutex), takeSeats(t, &rw, hang.Write)...)
	newCaller(&mutex, hang.Mutex).start(t, true).end(t) // it found the lock open
	newCaller(&rw, hang.Read).start(t, false).end(t)    // readers have seats of their own
	passer := newCaller(&mutex, hang.Mutex)
	passer.result = watch.Go(func() bool { passer.Pass(passer.call); return true })
	passer.end(t)
	for _, c := range seated {
		c.end(t)
	}
}

func TestAQueuedCallerGivesUpAndLeavesItsPlace(t *testing.T) {
	var lock atomic.Bool
	seated := takeSeats(t, &lock, hang.Mutex)
	cancel := make(chan struct{})
	cancelled, timed := newCaller(&lock, hang.Mutex), newCaller(&lock, hang.Mutex)
	cancelled.Cancel, timed.Total = cancel, time.Millisecond
	cancelled.start(t, false)
	patient := newCaller(&lock, hang.Mutex).start(t, false)
	assert.False(t, timed.Wait(isTrue, nil, nil))
	close(cancel)
	assert.False(t, watch.Recv(t, "the cancellation", cancelled.result))
	for _, c := range append(seated, patient) {
		c.end(t)
	}
}

func TestWhoStaysBack(t *testing.T) {
	for _, c := range []struct {
		earlier, later hang.Kind
		stays          bool
	}{
		{hang.Read, hang.Write, true}, {hang.Write, hang.Write, true}, {hang.Write, hang.Read, true},
		{hang.Read, hang.Read, false}, {hang.Mutex, hang.Mutex, false},
	} {
		var lock atomic.Bool
		earlier, later := newCaller(&lock, c.earlier).start(t, false), newCaller(&lock, c.later)
		began := time.Now()
		later.start(t, true).end(t) // a stay ends although the earlier one never returns
		if c.stays {
			assert.GreaterOrEqual(t, time.Since(began), longestStay, c)
		}
		later.arrive()
		assert.Equal(t, c.stays, later.wouldBarge(), c)
		later.depart()
		earlier.end(t)
	}
}

func takeThreads(t *testing.T) {
	Threads.Add(Threads.Max)
	t.Cleanup(func() { Threads.Add(-Threads.Max) })
}

func TestWithoutAThread(t *testing.T) {
	takeThreads(t)
	var lock atomic.Bool
	poller := func() *caller {
		c := newCaller(&lock, hang.Event).start(t, false)
		watch.Until(t, "a pause", func() bool { return count(&lock, watching) == 1 })
		return c
	}

	c := poller()
	lock.Store(true)
	assert.True(t, watch.Recv(t, "a release that only C knows of", c.result))

	c = poller()
	Threads.Give()
	c.end(t)
	require.True(t, Threads.Take())

	timed := newCaller(&lock, hang.Event)
	timed.Total = time.Millisecond
	assert.False(t, timed.Wait(isTrue, nil, func(time.Duration) bool { return false }))
}

func TestANudgeDuringATryIsNotLost(t *testing.T) {
	takeThreads(t)
	c, tries := newCaller(new(atomic.Bool), hang.Event), 0
	try := func(time.Duration) bool {
		tries++
		switch tries {
		case 1:
			watchedMu.Lock() // so that no other nudge comes
			Nudge(c.Addr)
		case 2:
			watchedMu.Unlock()
		}
		return tries == 2
	}
	assert.True(t, watch.Recv(t, "a second try", watch.Go(func() bool { return c.Wait(isTrue, nil, try) })))
}

// The runtime ends the process if a sleep in a bubble is ended from outside it.
func TestABubbleNeverSleepsInGo(t *testing.T) {
	takeThreads(t)
	var lock atomic.Bool
	outside := newCaller(&lock, hang.Write).start(t, false)
	synctest.Test(t, func(t *testing.T) {
		tries := 0
		assert.True(t, newCaller(&lock, hang.Write).Wait(isTrue, nil, func(time.Duration) bool {
			tries++
			return tries == 100
		}))
	})
	lock.Store(true)
	assert.True(t, watch.Recv(t, "the one outside", outside.result))
}

func TestLentSlicesDouble(t *testing.T) {
	takeThreads(t)
	var slices []time.Duration
	assert.True(t, newCaller(new(atomic.Bool), hang.Mutex).Wait(isTrue, nil, func(length time.Duration) bool {
		slices = append(slices, length)
		return len(slices) == 3
	}))
	assert.Equal(t, []time.Duration{firstSlice, 2 * firstSlice, 4 * firstSlice}, slices)
	assert.Zero(t, lent.Load())
}
