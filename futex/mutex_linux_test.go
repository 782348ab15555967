package futex

import (
	"math"
	"math/rand/v2"
	"os"
	"runtime"
	"runtime/pprof"
	"sync"
	"sync/atomic"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/pysync/pysync/internal/dev/watch"
)

var _ sync.Locker = (*Mutex)(nil)

func TestMutexStates(t *testing.T) {
	var m Mutex
	assert.EqualValues(t, 4, unsafe.Sizeof(m))
	require.True(t, m.TryLock())
	assert.False(t, m.TryLock())
	assert.False(t, m.LockTimed(0))
	assert.EqualValues(t, 1, m.Bits())
	assert.False(t, m.LockTimed(time.Millisecond))
	assert.EqualValues(t, 2, m.Bits())
	m.Unlock()
	assert.Zero(t, m.Bits())
	assert.True(t, m.LockTimed(0))
	requireIdle(t)
}

func TestMisusePanicsAndLeavesTheWord(t *testing.T) {
	var m Mutex
	assert.PanicsWithError(t, "futex.Mutex.Unlock: the mutex is not locked", m.Unlock)
	assert.Zero(t, m.Bits())

	m.word = 7
	const why = ": the word holds 0x7, which is not a mutex state"
	assert.PanicsWithError(t, "futex.Mutex.Unlock"+why, m.Unlock)
	assert.PanicsWithError(t, "futex.Mutex.Lock"+why, m.Lock)
	assert.PanicsWithError(t, "futex.Mutex.LockTimed"+why, func() { m.LockTimed(time.Hour) })
	assert.EqualValues(t, 7, m.Bits())
	requireIdle(t)
}

func TestMutexAt(t *testing.T) {
	path, short := newFile(t), newFile(t)
	mem, cut := mapFile(t, path, readWrite), mapFile(t, short, readWrite)
	require.NoError(t, os.Truncate(short, 0))
	copy(mem[8:], "text")
	for _, c := range []struct {
		mem    []byte
		offset int
		want   string
	}{
		{nil, 0, "do not fit"},
		{mem, -4, "do not fit"},
		{mem[:7], 4, "do not fit"},
		{mem, math.MaxInt, "do not fit"},
		{mem, 2, "not aligned"},
		{mem[1:], 0, "not aligned"},
		{mem, 8, "not a mutex state"},
		{mapFile(t, path, unix.PROT_READ), 0, "read-only"},
		{cut, 0, "past the end of its file"},
	} {
		m, err := MutexAt(c.mem, c.offset)
		assert.Nil(t, m)
		assert.Regexp(t, "^futex.MutexAt: .*"+c.want, err)
	}
	assert.Equal(t, "text", string(mem[8:12]))

	for _, wasFree := range []bool{true, false} {
		m, err := MutexAt(mem, pageSize-4)
		require.NoError(t, err)
		assert.Equal(t, wasFree, m.TryLock())
	}
}

func TestLockTimedWithEndlessTimeouts(t *testing.T) {
	for _, timeout := range endless {
		var m Mutex
		m.Lock()
		done := watch.Start(2, func(int) {
			if assert.True(t, m.LockTimed(timeout), "timeout %v", timeout) {
				m.Unlock()
			}
		})
		untilGated(t, 2)
		untilAsleep(t, &m.word, Shared, 1)
		start := time.Now()
		assert.False(t, m.LockTimed(time.Millisecond), "a waiter behind the gate times out too")
		assert.GreaterOrEqual(t, time.Since(start), time.Millisecond)
		m.Unlock()
		watch.Recv(t, "the waiters", done)
	}
}

// Under -race this fails unless each way of locking declares its edge. Only
// the word orders the two goroutines, and the detector cannot see it.
func TestMappedMutexOrdersGoMemory(t *testing.T) {
	for name, lock := range map[string]func(*Mutex) bool{
		"Lock":      func(m *Mutex) bool { m.Lock(); return true },
		"TryLock":   (*Mutex).TryLock,
		"LockTimed": func(m *Mutex) bool { return m.LockTimed(time.Hour) },
	} {
		t.Run(name, func(t *testing.T) {
			path := newFile(t)
			m, alias := mapMutex(t, path), mapMutex(t, path)
			data := 0
			m.Lock()
			got := watch.Go(func() int {
				for !lock(alias) {
					runtime.Gosched()
				}
				return data
			})
			if name != "TryLock" {
				untilAsleep(t, &m.word, Shared, 1)
			}
			data = 42
			m.Unlock()
			assert.Equal(t, 42, watch.Recv(t, "the reader", got))
		})
	}
}

// Each mapping has its own gate, so several threads sleep on the one word.
func TestWaitersThatGiveUpStrandNobody(t *testing.T) {
	path := newFile(t)
	views := []*Mutex{mapMutex(t, path), mapMutex(t, path), mapMutex(t, path), mapMutex(t, path)}
	var counts [8]int
	total := 0
	watch.All(t, len(counts), func(i int) {
		m, r := views[i%len(views)], rand.New(rand.NewPCG(1, uint64(i)))
		for range 12_500 {
			if r.IntN(8) == 0 {
				m.Lock()
			} else if !m.LockTimed(time.Duration(r.IntN(50_000))) {
				continue
			}
			before := total
			if r.IntN(16) == 0 {
				runtime.Gosched()
			}
			total = before + 1
			m.Unlock()
			counts[i]++
		}
	})
	for _, n := range counts {
		total -= n
	}
	assert.Zero(t, total)
	assert.Zero(t, views[0].Bits())
	requireIdle(t)
}

func TestWaiterNoticesALostWakeUp(t *testing.T) {
	defer func(old time.Duration) { recheck = old }(recheck)
	recheck = shippedRecheck
	var m Mutex
	m.Lock()
	done := watch.Start(1, func(int) { m.Lock() })
	untilAsleep(t, &m.word, Shared, 1)
	atomic.StoreUint32(&m.word, free) // All that a process killed inside Unlock has done.
	watch.Recv(t, "the waiter", done)
	assert.EqualValues(t, contended, m.Bits())
}

func TestCrowdsUseBoundedThreads(t *testing.T) {
	crowd := 20_000
	if raceEnabled {
		crowd = 3_000
		t.Log("skipped the full 20,000: each goroutine is costly under the race detector")
	}
	for name, mutexes := range map[string]int{"one mutex": 1, "a mutex each": crowd} {
		t.Run(name, func(t *testing.T) {
			created := pprof.Lookup("threadcreate")
			before := created.Count()
			locks, counts := make([]Mutex, mutexes), make([]int, mutexes)
			for i := range locks {
				locks[i].Lock()
			}
			done := watch.Start(crowd, func(i int) {
				locks[i%mutexes].Lock()
				counts[i%mutexes]++
				locks[i%mutexes].Unlock()
			})
			untilGated(t, crowd)
			watch.Until(t, "every thread to be taken", func() bool { return len(threads) == min(mutexes, maxThreads) })

			// Even with no thread to be had, other mutexes work.
			var m Mutex
			m.Lock()
			assert.False(t, m.LockTimed(time.Millisecond))
			late := watch.Start(1, func(int) { m.Lock() })
			untilGated(t, crowd+1)
			m.Unlock()
			watch.Recv(t, "the late waiter", late)

			for i := range locks {
				locks[i].Unlock()
			}
			watch.Recv(t, "the crowd", done)
			for i := range locks {
				require.Equal(t, crowd/mutexes, counts[i])
				require.Zero(t, locks[i].Bits())
			}
			t.Logf("%d new threads", created.Count()-before)
			assert.Less(t, created.Count()-before, min(mutexes, maxThreads)+2*runtime.GOMAXPROCS(0)+100)
			requireIdle(t)
		})
	}
}

func BenchmarkUncontended(b *testing.B) {
	b.Run("futex", func(b *testing.B) {
		m := new(Mutex)
		for range b.N {
			m.Lock()
			m.Unlock()
		}
	})
	b.Run("sync", func(b *testing.B) {
		m := new(sync.Mutex)
		for range b.N {
			m.Lock()
			m.Unlock()
		}
	})
}
