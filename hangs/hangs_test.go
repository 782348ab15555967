package hangs_test

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/hangs"
	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/dev/watch"
	"github.com/pysync/pysync/pure"
)

// waiting returns a report once it has n waiters in all.
func waiting(t *testing.T, n int) (r *hangs.Report) {
	t.Helper()
	watch.Until(t, fmt.Sprint(n, " waiters"), func() bool {
		r = hangs.Snapshot()
		count := 0
		for _, l := range r.Locks {
			count += len(l.Waiters)
		}
		return count == n
	})
	return r
}

func needHolders(t *testing.T) {
	if !hang.Holders {
		t.Skip("needs -tags pysync_holders")
	}
}

func TestEveryKindOfWaitInPureIsListed(t *testing.T) {
	var (
		m, l  pure.Mutex
		rw    pure.RWMutex
		r     pure.RecursiveMutex
		raw   pure.RawMutex
		event pure.Event
		once  pure.OnceFlag
		seq   pure.SeqLock
		wg    pure.WaitGroup
		word  uint32
		cond  = pure.NewCond(&l)
		id    = pure.NewIdent()
		inner = make(chan struct{})
	)
	for _, c := range []struct {
		kind, call       string
		lock             unsafe.Pointer
		hold, wait, open func()
		held             bool
	}{
		{"mutex", "(*Mutex).Lock", unsafe.Pointer(&m), m.Lock, func() { m.Lock(); m.Unlock() }, m.Unlock, true},
		{
			"mutex", "(*Mutex).LockTimed", unsafe.Pointer(&m), m.Lock, func() { m.LockTimed(time.Hour, 0); m.Unlock() },
			m.Unlock, true,
		},
		{
			"mutex", "(*RecursiveMutex).Lock", unsafe.Pointer(&r), func() { r.Lock(id) },
			func() { r.Lock(pure.NewIdent()) }, func() { r.Unlock(id) }, true,
		},
		{
			"reader-writer lock", "(*RWMutex).RLock", unsafe.Pointer(&rw), rw.Lock, func() { rw.RLock(); rw.RUnlock() },
			rw.Unlock, true,
		},
		{
			"reader-writer lock", "(*RWMutex).Lock", unsafe.Pointer(&rw), rw.RLock, func() { rw.Lock(); rw.Unlock() },
			rw.RUnlock, true,
		},
		{"raw mutex", "(*RawMutex).Lock", unsafe.Pointer(&raw), raw.Lock, func() { raw.Lock() }, raw.Unlock, true},
		{"event", "(*Event).Wait", unsafe.Pointer(&event), func() {}, func() { event.Wait() }, event.Notify, false},
		{"once flag", "(*OnceFlag).DoAs", unsafe.Pointer(&once), func() {
			go once.Do(func() error { inner <- struct{}{}; <-inner; return nil }) //nolint:errcheck // it returns nil
			<-inner
		}, func() { _ = once.DoAs(nil, func() error { return nil }) }, func() { close(inner) }, true},
		{
			"seqlock", "(*SeqLock).BeginRead", unsafe.Pointer(&seq), seq.LockWrite, func() { seq.BeginRead() },
			seq.UnlockWrite, true,
		},
		{"Cond", "(*Cond).Wait", unsafe.Pointer(cond), l.Lock, func() { cond.Wait() }, cond.Signal, false},
		{
			"WaitGroup", "(*WaitGroup).Wait", unsafe.Pointer(&wg), func() { wg.Add(1) }, func() { wg.Wait() }, wg.Done,
			false,
		},
		{"parking address", "ParkIfEqual", unsafe.Pointer(&word), func() {}, func() {
			pure.ParkIfEqual(&word, 0, -1, nil, false)
		},
			func() { pure.UnparkAll(unsafe.Pointer(&word)) }, false},
	} {
		c.hold()
		began := time.Now()
		ended := watch.Start(1, func(int) { c.wait() })
		least := waiting(t, 1).Locks[0].Waiters[0].For
		lock := waiting(t, 1).Locks[0]
		assert.Equal(t, fmt.Sprintf("%s %p", c.kind, c.lock), lock.Name)
		waiter := lock.Waiters[0]
		assert.Regexp(t, `^\S+/pure\.`+regexp.QuoteMeta(c.call)+`[(\[].*\n.*\n\S+TestEveryKind`, waiter.Stack)
		assert.Equal(t, strings.HasSuffix(c.call, "RLock"), waiter.Shared, c.call)
		assert.True(t, least < waiter.For && waiter.For <= time.Since(began), "%s has waited for %v", c.call,
			waiter.For)
		assert.Equal(t, hang.Holders && c.held, len(lock.Holders) == 1, c.call)
		c.open()
		watch.Recv(t, c.call, ended)
		assert.Equal(t, "Nobody is waiting for a lock.\n", hangs.Snapshot().String())
	}
}

// The runtime's goroutineleak profile has none of these: the parking lot can reach them.
func TestLeakedGoroutinesAreListedAndGrouped(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	leak := func(n int) <-chan struct{} {
		m := new(pure.Mutex)
		m.Lock()
		return watch.Start(n, func(int) { _ = m.LockContext(ctx) })
	}
	first := leak(1)
	waiting(t, 1)
	second := leak(300)
	runtime.GC()
	r := waiting(t, 301)
	require.Len(t, r.Locks, 2)
	assert.Len(t, r.Locks[0].Waiters, 1, "the longest wait comes first")
	longestFirst := func(a, b hangs.Use) int { return cmp.Compare(b.For, a.For) }
	assert.True(t, slices.IsSortedFunc(r.Locks[1].Waiters, longestFirst))
	assert.Contains(t, r.String(), ": 300 waiting\n")
	assert.Contains(t, r.String(), "(and 299 more from the same place)")
	assert.Equal(t, !hang.Holders, strings.Contains(r.String(), "-tags pysync_holders"))
	cancel()
	watch.Recv(t, "the first", first)
	watch.Recv(t, "the rest", second)
}

func TestCyclesAreNamed(t *testing.T) {
	needHolders(t)
	type step = func(ctx context.Context) error
	var a, b, c pure.Mutex
	var rw, other pure.RWMutex
	var d, e pure.Mutex
	for name, test := range map[string]struct {
		threads [][2]step // each takes the first, and when all have, the second
		lengths []int
	}{
		"itself": {[][2]step{{d.LockContext, d.LockContext}}, []int{1}},
		"three and a bystander": {[][2]step{{nil, a.LockContext}, {a.LockContext, b.LockContext},
			{b.LockContext, c.LockContext}, {c.LockContext, a.LockContext}}, []int{3}},
		"a read behind a writer": {[][2]step{{nil, rw.LockContext}, {rw.RLockContext, rw.RLockContext}}, []int{2}},
		"a chain": {[][2]step{{other.RLockContext, nil}, {e.LockContext, other.LockContext},
			{nil, e.LockContext}}, nil},
	} {
		ctx, cancel := context.WithCancel(t.Context())
		held, next := make(chan struct{}), make([]chan struct{}, len(test.threads))
		for i := range next {
			next[i] = make(chan struct{})
		}
		ended := watch.Start(len(test.threads), func(i int) {
			first := test.threads[i][0]
			if first != nil {
				assert.NoError(t, first(ctx))
			}
			held <- struct{}{}
			<-next[i]
			if test.threads[i][1] != nil {
				assert.Error(t, test.threads[i][1](ctx))
			}
			<-ctx.Done()
		})
		for range next {
			<-held
		}
		var r *hangs.Report
		for i, waiters := 0, 0; i < len(next); i++ {
			close(next[i])
			if test.threads[i][1] != nil {
				waiters++
			}
			r = waiting(t, waiters)
			if i == 0 && strings.Contains(name, "writer") {
				watch.Until(t, "the writer to keep readers out", func() bool { return rw.Bits()&2 != 0 })
			}
		}
		var lengths []int
		for _, cycle := range r.Cycles {
			lengths = append(lengths, len(cycle))
			assert.Contains(t, r.String(), cycle.String())
			for i, link := range cycle {
				lock := r.Locks[slices.IndexFunc(r.Locks, func(l hangs.Lock) bool { return l.Name == link.Lock })]
				is := func(name string) func(hangs.Use) bool { return func(u hangs.Use) bool { return u.Name == name } }
				assert.True(t, slices.ContainsFunc(lock.Waiters, is(link.Thread)), "%s: %v", name, r)
				blockers := lock.Holders
				if strings.Contains(name, "writer") {
					blockers = append(blockers, lock.Waiters...)
				}
				assert.True(t, slices.ContainsFunc(blockers, is(cycle[(i+1)%len(cycle)].Thread)), "%s: %v", name, r)
			}
		}
		assert.Equal(t, test.lengths, lengths, "%s: %v", name, r)
		cancel()
		watch.Recv(t, name, ended)
	}
}

func TestABusyProgramHasNoCycle(t *testing.T) {
	needHolders(t)
	var outer pure.RWMutex
	var inner pure.Mutex
	ctx, cancel := context.WithCancel(t.Context())
	ended := watch.Start(6, func(i int) {
		for l := []sync.Locker{&outer, outer.RLocker()}[min(i, 1)]; ctx.Err() == nil; {
			l.Lock()
			inner.Lock()
			runtime.Gosched()
			inner.Unlock()
			l.Unlock()
		}
	})
	for range 100 {
		r := hangs.Snapshot()
		require.Empty(t, r.Cycles, "%v", r)
	}
	cancel()
	watch.Recv(t, "the workers", ended)
}
