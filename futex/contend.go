package futex

import (
	"math"
	"sync"
	"sync/atomic"
	"time"
)

// recheck is the longest that a Mutex waiter sleeps without looking at the
// word. A process that dies between releasing and waking, or just after being
// woken, takes the only wake-up with it. Tests raise this, so that it cannot
// hide a wake-up that the code itself loses.
var recheck = time.Second

// A waiter that is denied a thread polls, at intervals that double between
// these. Queueing for a thread could deadlock: those that have one may be
// waiting for a mutex that this waiter holds.
const (
	firstPoll = time.Millisecond
	lastPoll  = 100 * time.Millisecond
)

// threads holds a token for each goroutine asleep in the kernel for a Mutex.
var threads = make(chan struct{}, maxThreads)

// contend waits for m, for ever if timeout is negative.
func (m *Mutex) contend(call string, timeout time.Duration) bool {
	must(call, check(&m.word, Shared))
	start := time.Now()

	g := joinGate(m)
	defer g.leave(m)
	if !put(g.turn, timeout) {
		return atomic.CompareAndSwapUint32(&m.word, free, held)
	}
	defer func() { <-g.turn }()

	// claim comes before each look at the clock, so a waiter that was woken
	// and then gives up has made sure that the next Unlock wakes another.
	for poll := firstPoll; !m.claim(call); {
		left := time.Duration(math.MaxInt64)
		if timeout >= 0 {
			left = timeout - time.Since(start)
		}
		if left <= 0 {
			return false
		}
		select {
		case threads <- struct{}{}:
			_, err := sysWait(&m.word, contended, min(left, recheck), Shared)
			<-threads
			must(call, err)
		default:
			time.Sleep(min(left, poll))
			poll = min(2*poll, lastPoll)
		}
	}
	return true
}

// claim leaves the word contended and reports whether it was free. A waiter
// cannot know whether others sleep, so it never takes m as merely held.
func (m *Mutex) claim(call string) bool {
	for {
		state := m.Bits()
		switch {
		case state == contended:
			return false
		case state > contended:
			must(call, badState(state))
		case atomic.CompareAndSwapUint32(&m.word, state, contended):
			return state == free
		}
	}
}

// A gate lets one goroutine at a time wait for a Mutex in the kernel. The rest
// wait for their turn in Go, where that costs no thread.
type gate struct {
	turn  chan struct{} // Full while someone has the turn.
	users int           // Guarded by gatesMu. The gate is in gates while positive.
}

var (
	gatesMu sync.Mutex
	gates   = map[*Mutex]*gate{}
)

func joinGate(m *Mutex) *gate {
	gatesMu.Lock()
	defer gatesMu.Unlock()
	g := gates[m]
	if g == nil {
		g = &gate{turn: make(chan struct{}, 1)}
		gates[m] = g
	}
	g.users++
	return g
}

func (g *gate) leave(m *Mutex) {
	gatesMu.Lock()
	defer gatesMu.Unlock()
	g.users--
	if g.users == 0 {
		delete(gates, m)
	}
}

// put sends on c within timeout, and reports whether it did.
func put(c chan<- struct{}, timeout time.Duration) bool {
	select {
	case c <- struct{}{}:
		return true
	default:
	}
	var expired <-chan time.Time
	if timeout >= 0 {
		expired = time.After(timeout)
	}
	select {
	case c <- struct{}{}:
		return true
	case <-expired:
		return false
	}
}
