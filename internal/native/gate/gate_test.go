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

// A lock is a state word of any width.
type lock = atomic.Uintptr

func closedLock() *lock {
	l := new(lock)
	l.Store(1)
	return l
}

// A caller is a goroutine in the gate, whose call lasts until the test ends it.
type caller struct {
	Waiter
	inC, finish chan struct{}
	result      <-chan bool
}

func newCaller(l *lock, kind hang.Kind) *caller {
	w := Waiter{Word: Word{unsafe.Pointer(l), kind}, Timeout: Timeout{Total: -1}}
	return &caller{Waiter: w, inC: make(chan struct{}), finish: make(chan struct{})}
}

func (c *caller) call() {
	close(c.inC)
	<-c.finish
}

// start returns once c is in Wait. Without a thread, it takes a lock that is 0.
func (c *caller) start(t *testing.T) *caller {
	try := func(time.Duration) bool { return (*lock)(c.Addr).CompareAndSwap(0, 1) }
	return c.enter(t, func() bool { return c.Wait(c.call, try) })
}

func (c *caller) pass(t *testing.T) *caller {
	return c.enter(t, func() bool { c.Pass(c.call); return true })
}

func (c *caller) enter(t *testing.T, gate func() bool) *caller {
	before := Calls()
	c.result = watch.Go(gate)
	watch.Until(t, "the caller to arrive", func() bool { return Calls() > before })
	return c
}

func (c *caller) end(t *testing.T) {
	watch.Recv(t, "the call", c.inC)
	close(c.finish)
	assert.True(t, watch.Recv(t, "the return", c.result))
}

// count reads lock's record. Until it sleeps or calls out, a caller that has arrived holds its bucket.
func count(l *lock, read func(*record) int) int {
	b := lockBucket(unsafe.Pointer(l))
	defer b.Unlock()
	return read(b.records[unsafe.Pointer(l)])
}

func queued(r *record) int   { return r.others.seats.sleepers.Len() + r.readers.seats.sleepers.Len() }
func watching(r *record) int { return r.watchers.Len() }

func takeSeats(t *testing.T, l *lock, kind hang.Kind) (seated []*caller) {
	for range Seats {
		seated = append(seated, newCaller(l, kind).start(t))
	}
	require.Zero(t, count(l, queued))
	t.Cleanup(func() { assert.Zero(t, Calls()+int(Threads.Load()), "a caller or a thread is left") })
	return seated
}

func TestAQueueGoesToCInOrderAndReadersTogether(t *testing.T) {
	for kind, atOnce := range map[hang.Kind]int{hang.Mutex: 1, hang.Read: Seats} {
		l := closedLock()
		all := takeSeats(t, l, kind)
		for range 2 * Seats {
			all = append(all, newCaller(l, kind).start(t))
		}
		for i, c := range all {
			assert.Equal(t, min(2*Seats, max(len(all)-i-atOnce, 0)), count(l, queued))
			c.end(t)
		}
	}
}

func TestWhoNeedsNoSeat(t *testing.T) {
	mutex, rw := closedLock(), closedLock()
	seated := append(takeSeats(t, mutex, hang.Mutex), takeSeats(t, rw, hang.Write)...)
	newCaller(rw, hang.Read).start(t).end(t) // readers have seats of their own
	newCaller(mutex, hang.Mutex).pass(t).end(t)
	mutex.Store(0)
	newCaller(mutex, hang.Mutex).start(t).end(t)
	for _, c := range seated {
		c.end(t)
	}
}

func TestAQueuedCallerGivesUpAndLeavesItsPlace(t *testing.T) {
	l := closedLock()
	seated := takeSeats(t, l, hang.Mutex)
	cancel := make(chan struct{})
	cancelled, timed := newCaller(l, hang.Mutex), newCaller(l, hang.Mutex)
	cancelled.Cancel, timed.Total = cancel, time.Millisecond
	cancelled.start(t)
	patient := newCaller(l, hang.Mutex).start(t)
	assert.False(t, timed.Wait(nil, nil))
	close(cancel)
	assert.False(t, watch.Recv(t, "the cancellation", cancelled.result))
	for _, c := range append(seated, patient) {
		c.end(t)
	}
}

func TestWhoStaysBack(t *testing.T) {
	wait, pass := (*caller).start, (*caller).pass
	for i, c := range []struct {
		earlier, later hang.Kind
		first, second  func(*caller, *testing.T) *caller
		word           uintptr
		staying        int
	}{
		{hang.Read, hang.Write, wait, wait, 0, 1}, {hang.Write, hang.Write, wait, wait, 0, 1},
		{hang.Write, hang.Read, wait, wait, 0, 1}, {hang.Read, hang.Write, wait, pass, 0, 1},
		{hang.Read, hang.Read, wait, wait, 0, 0}, {hang.Mutex, hang.Mutex, wait, wait, 0, 0},
		{hang.Read, hang.Write, wait, wait, 2, 0}, {hang.Write, hang.Write, wait, wait, 2, 1},
		// The earlier one may need the GIL, or else wait for a thread that does.
		{hang.Read, hang.Write, pass, pass, 0, 0}, {hang.Write, hang.Write, wait, pass, 2, 0},
		// A reader holds the lock, so the GIL must be let go of in C.
		{hang.Write, hang.Write, wait, pass, 4, 0}, {hang.Write, hang.Read, wait, pass, 4, 0},
	} {
		l := closedLock()
		earlier := c.first(newCaller(l, c.earlier), t)
		watch.Recv(t, "the earlier call", earlier.inC)
		l.Store(c.word)
		later := c.second(newCaller(l, c.later), t)
		watch.Until(t, "a stay or a call", func() bool { return count(l, watching) > 0 || later.called() })
		assert.Equal(t, c.staying, count(l, watching), i)
		earlier.end(t)
		later.end(t)
	}
}

func (c *caller) called() bool {
	select {
	case <-c.inC:
		return true
	default:
		return false
	}
}

func TestAStayOutlastsASlowCaller(t *testing.T) {
	l := new(lock)
	slow := newCaller(l, hang.Read).start(t)
	later := newCaller(l, hang.Write).start(t)
	impatient := newCaller(l, hang.Write)
	cancel := make(chan struct{})
	impatient.Cancel = cancel
	impatient.start(t)
	time.Sleep(2 * lookEvery) // the system does not run the slow one
	assert.False(t, later.called())

	close(cancel)
	watch.Recv(t, "the cancelled one to go on", impatient.inC)
	slow.end(t)
	impatient.end(t)
	later.end(t)
}

func TestAStayEndsIfTheEarlierCallerMayBeStuck(t *testing.T) {
	l := new(lock)
	reader := newCaller(l, hang.Read).start(t)
	writer := newCaller(l, hang.Write).start(t)
	l.Store(2) // by a writer that Go does not know, and that is stuck
	writer.end(t)
	reader.end(t)

	l.Store(0)
	stuck := newCaller(l, hang.Read).pass(t)
	gaveUp := map[time.Time]bool{}
	const turns = 20
	for range turns {
		w := newCaller(l, hang.Write)
		w.Wait(func() {}, nil)
		gaveUp[w.gaveUp] = true
	}
	assert.NotContains(t, gaveUp, time.Time{}, "the first must stay back")
	assert.Less(t, len(gaveUp), turns, "every turn waited for the one that is stuck")
	stuck.end(t)
}

func takeThreads(t *testing.T) {
	Threads.Add(Threads.Max)
	t.Cleanup(func() { Threads.Add(-Threads.Max) })
}

func TestWithoutAThread(t *testing.T) {
	takeThreads(t)
	l := closedLock()
	poller := func() *caller {
		c := newCaller(l, hang.Once).start(t)
		watch.Until(t, "a pause", func() bool { return count(l, watching) == 1 })
		return c
	}

	c := poller()
	l.Store(0)
	assert.True(t, watch.Recv(t, "a release that only C knows of", c.result))

	c = poller()
	Threads.Give()
	c.end(t)
	require.True(t, Threads.Take())

	timed := newCaller(l, hang.Once)
	timed.Total = time.Millisecond
	assert.False(t, timed.Wait(nil, func(time.Duration) bool { return false }))
}

func TestANudgeDuringATryIsNotLost(t *testing.T) {
	takeThreads(t)
	c, tries := newCaller(closedLock(), hang.Once), 0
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
	assert.True(t, watch.Recv(t, "a second try", watch.Go(func() bool { return c.Wait(nil, try) })))
}

// The runtime ends the process if a sleep in a bubble is ended from outside it.
func TestABubbleNeverSleepsInGo(t *testing.T) {
	takeThreads(t)
	l := closedLock()
	outside := newCaller(l, hang.Write).start(t)
	synctest.Test(t, func(t *testing.T) {
		tries := 0
		assert.True(t, newCaller(l, hang.Write).Wait(nil, func(time.Duration) bool {
			tries++
			return tries == 100
		}))
	})
	l.Store(0)
	assert.True(t, watch.Recv(t, "the one outside", outside.result))
}

func TestATimeoutRunsOutInABubble(t *testing.T) {
	takeThreads(t)
	watch.All(t, 1, func(int) {
		synctest.Test(t, func(t *testing.T) {
			timed := newCaller(closedLock(), hang.Mutex)
			timed.Total = time.Millisecond
			assert.False(t, timed.Wait(nil, func(time.Duration) bool { return false }))
		})
	})
}

func TestLentSlicesDouble(t *testing.T) {
	takeThreads(t)
	var slices []time.Duration
	assert.True(t, newCaller(closedLock(), hang.Mutex).Wait(nil, func(length time.Duration) bool {
		slices = append(slices, length)
		return len(slices) == 3
	}))
	assert.Equal(t, []time.Duration{firstSlice, 2 * firstSlice, 4 * firstSlice}, slices)
	assert.Zero(t, lent.Load())
}
