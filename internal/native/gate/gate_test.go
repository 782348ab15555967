package gate

import (
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/core/line"
	"github.com/pysync/pysync/internal/dev/watch"
)

// fill takes every seat until the test ends.
func fill(t *testing.T) {
	for range Seats {
		require.True(t, Enter())
	}
	require.False(t, Enter())
	t.Cleanup(func() {
		for range Seats {
			Leave()
		}
		inC, inGo := Load()
		assert.Zero(t, inC+inGo, "a seat or a waiter is left")
	})
}

// A flag is a lock that is free while it is true.
type flag struct{ atomic.Bool }

func (f *flag) try(bool) bool { return f.CompareAndSwap(true, false) }

// wait returns once r's caller is the head of f's line.
func (f *flag) wait(t *testing.T, r Request, block Block) <-chan bool {
	r.Lock, r.Timeout = unsafe.Pointer(f), -1
	won := watch.Go(func() bool { return Wait(r, f.try, block) })
	watch.Until(t, "a head", func() bool { return waiting.Load() == 1 })
	return won
}

func never(unsafe.Pointer) bool { return false }

func TestAWaiterWithoutASeatHearsOfARelease(t *testing.T) {
	fill(t)
	inC := func(time.Duration) bool { t.Error("it went to C"); return false }
	var f flag

	won := f.wait(t, Request{Ready: never}, inC)
	f.Store(true)
	Nudge(unsafe.Pointer(&f))
	assert.True(t, watch.Recv(t, "a release in Go", won))

	won = f.wait(t, Request{Ready: func(unsafe.Pointer) bool { return f.Load() }}, inC)
	f.Store(true)
	assert.True(t, watch.Recv(t, "a release in C", won))
}

func TestAWaiterWithoutASeatGivesUp(t *testing.T) {
	fill(t)
	var f flag
	cancel := make(chan struct{})
	won := f.wait(t, Request{Ready: never, Cancel: cancel}, nil)
	close(cancel)
	assert.False(t, watch.Recv(t, "the cancellation", won))
	assert.False(t, Wait(Request{Lock: unsafe.Pointer(&f), Ready: never, Timeout: time.Millisecond}, f.try, nil))
}

func TestAWaiterWhoseTimeEndsOnTheWayToCLeavesItsMark(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tries, marked := 0, false
		try := func(mark bool) bool {
			if tries++; tries == 2 { // its last look from the line
				time.Sleep(time.Second)
			}
			marked = mark
			return false
		}
		inC := func(left time.Duration) bool { marked = left != 0; return false }
		r := Request{Lock: unsafe.Pointer(new(flag)), Policy: &line.Policy{Mark: time.Hour, Patience: 1, Threads: true}, Timeout: time.Second}
		began := time.Now()
		assert.False(t, Wait(r, try, inC))
		assert.Equal(t, time.Second, time.Since(began))
		assert.True(t, marked)
	})
}

func TestAFreeSeatGoesToTheHead(t *testing.T) {
	fill(t)
	won := new(flag).wait(t, Request{Ready: never}, func(timeout time.Duration) bool { return timeout < 0 && !Enter() })
	Leave()
	assert.True(t, watch.Recv(t, "the head to be seated", won))
	assert.True(t, Enter(), "it has given the seat back")
}

func TestTurnsDouble(t *testing.T) {
	fill(t)
	var f flag
	var turns []time.Duration
	assert.True(t, Wait(Request{Lock: unsafe.Pointer(&f), Ready: never, Timeout: -1, TakesTurns: true}, f.try,
		func(length time.Duration) bool { turns = append(turns, length); return len(turns) == 3 }))
	assert.Equal(t, []time.Duration{firstSlice, 2 * firstSlice, 4 * firstSlice}, turns)
	mu.Lock()
	defer mu.Unlock()
	assert.Zero(t, turnsUsed)
}
