package futex

import (
	"math"
	"math/bits"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/pysync/pysync/internal/dev/watch"
)

func goWait(t *testing.T, addr *uint32, expected uint32, timeout time.Duration, scope Scope) <-chan Status {
	return watch.Go(func() Status {
		status, err := Wait(addr, expected, timeout, scope)
		assert.NoError(t, err)
		return status
	})
}

func wake(t *testing.T, addr *uint32, n int, scope Scope) int {
	woken, err := Wake(addr, n, scope)
	require.NoError(t, err)
	return woken
}

// release wakes every waiter, including one that a stray signal has briefly
// taken out of the kernel's queue.
func release(t *testing.T, addr *uint32, scope Scope) {
	atomic.AddUint32(addr, 1)
	wake(t, addr, -1, scope)
}

func TestWaitComparesTheWholeWord(t *testing.T) {
	for _, scope := range []Scope{Shared, Private} {
		word := uint32(0x80010203)
		for _, other := range []uint32{0x03020180, 0x00010203, 0x80010200} {
			for _, timeout := range []time.Duration{-1, 0, time.Hour} {
				assert.Equal(t, Changed, watch.Recv(t, "Wait", goWait(t, &word, other, timeout, scope)))
			}
		}
		for _, timeout := range []time.Duration{0, 1, time.Millisecond} {
			assert.Equal(t, TimedOut, watch.Recv(t, "Wait", goWait(t, &word, word, timeout, scope)))
		}
	}
}

func TestWakeCountsAndKeepsToItsScope(t *testing.T) {
	for scope, other := range map[Scope]Scope{Shared: Private, Private: Shared} {
		for _, all := range []int{-1, math.MaxInt} {
			word := wordAt(mapFile(t, newFile(t), readWrite), 0)
			done := watch.Start(5, func(int) { assert.Equal(t, Woken, <-goWait(t, word, 0, -1, scope)) })
			untilAsleep(t, word, scope, 5)
			require.Zero(t, wake(t, word, 0, scope))
			require.Zero(t, wake(t, word, -1, other))
			require.Equal(t, 2, wake(t, word, 2, scope))
			require.Equal(t, 3, wake(t, word, all, scope))
			watch.Recv(t, "the waiters", done)
		}
	}
}

func TestEndlessTimeoutsSleep(t *testing.T) {
	for _, timeout := range endless {
		word := new(uint32)
		got := goWait(t, word, 0, timeout, Private)
		watch.Until(t, "a wake-up to land", func() bool { return len(got) > 0 || wake(t, word, 1, Private) == 1 })
		assert.Equal(t, Woken, watch.Recv(t, "Wait", got), "timeout %v", timeout)
	}
}

func TestAddTimeout(t *testing.T) {
	now := unix.Timespec{Sec: 10, Nsec: 999_999_999}
	ts, ok := addTimeout(now, time.Second+2)
	assert.True(t, ok)
	assert.Equal(t, unix.Timespec{Sec: 12, Nsec: 1}, ts)
	_, ok = addTimeout(now, 1<<32*time.Second)
	assert.Equal(t, bits.UintSize == 64, ok)
	_, ok = addTimeout(now, math.MaxInt64)
	assert.False(t, ok)
}

func TestSignalsDoNotMoveTheDeadline(t *testing.T) {
	const timeout = 100 * time.Millisecond
	took := underSignals(t, func() {
		status, err := Wait(new(uint32), 0, timeout, Private)
		assert.NoError(t, err)
		assert.Equal(t, TimedOut, status)
	})
	assert.GreaterOrEqual(t, took, timeout)

	var m Mutex
	m.Lock()
	assert.GreaterOrEqual(t, underSignals(t, func() { assert.False(t, m.LockTimed(timeout)) }), timeout)
}

func TestBadArguments(t *testing.T) {
	mem := mapFile(t, newFile(t), unix.PROT_NONE)
	for _, c := range []struct {
		addr  *uint32
		scope Scope
		want  string
	}{
		{nil, Shared, "nil address"},
		{wordAt(make([]byte, 16), 1), Private, "not aligned to 4 bytes"},
		{new(uint32), 7, "scope 7"},
		{wordAt(mem, 0), Shared, "bad address"},
	} {
		status, err := Wait(c.addr, 0, -1, c.scope)
		assert.Zero(t, status)
		assert.Regexp(t, "^futex.Wait: .*"+c.want, err)
		_, err = Wake(c.addr, 1, c.scope)
		assert.Regexp(t, "^futex.Wake: .*"+c.want, err)
	}
}

func TestWaitRefusesPastItsLimit(t *testing.T) {
	word := new(uint32)
	done := watch.Start(maxThreads, func(int) {
		_, err := Wait(word, 0, -1, Private)
		assert.NoError(t, err)
	})
	untilAsleep(t, word, Private, maxThreads)
	_, err := Wait(word, 0, time.Millisecond, Private)
	assert.ErrorIs(t, err, ErrTooManyWaiters)
	assert.Equal(t, TimedOut, <-goWait(t, word, 0, 0, Private))

	release(t, word, Private)
	watch.Recv(t, "the waiters", done)
	assert.Zero(t, inWait.Load())
}
