package test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/hangs"
	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/dev/watch"
)

// These tests check holders and cycles too when built with -tags pysync_holders.

// reportOn returns a report that has waiters for each lock, and those locks. A lock is
// given by the end of its name.
func reportOn(t *testing.T, names ...string) (r *hangs.Report, locks []hangs.Lock) {
	t.Helper()
	watch.Until(t, fmt.Sprint("waiters for ", names), func() bool {
		r, locks = hangs.Snapshot(), nil
		for _, name := range names {
			i := slices.IndexFunc(r.Locks, func(l hangs.Lock) bool { return strings.HasSuffix(l.Name, name) })
			if i >= 0 {
				locks = append(locks, r.Locks[i])
			}
		}
		return len(locks) == len(names)
	})
	return r, locks
}

func TestHangReportListsWaitersOnEveryEngine(t *testing.T) {
	eachLibrary(t, func(t *testing.T, lib *pysync.Library) {
		check := func(kind string, at unsafe.Pointer, held bool, hold, wait, open func()) {
			hold()
			ended := start(wait)
			r, locks := reportOn(t, fmt.Sprintf("%s %p", kind, at))
			assert.Len(t, locks[0].Waiters, 1, "%v", r)
			assert.Contains(t, locks[0].Waiters[0].Stack, "TestHangReportListsWaitersOnEveryEngine", kind)
			assert.Equal(t, held && hang.Holders, len(locks[0].Holders) == 1, "%v", r)
			open()
			watch.Recv(t, kind, ended)
		}
		at := fresh()
		m := lib.MutexAt(at)
		check("mutex", at, true, m.Lock, func() { m.Lock(); m.Unlock() }, m.Unlock)
		check("mutex", at, true, m.Lock, func() { m.LockTimed(time.Hour, 0); m.Unlock() }, m.Unlock)
		if !lib.IsPython() || lib.FreeThreaded() {
			check("mutex", at, true, m.Lock, func() {
				attach(t, lib, func(thread *pysync.Thread) {
					var section pysync.CriticalSection
					section.BeginAt(thread, m)
					section.End(thread)
				})
			}, m.Unlock)
		}
		at = fresh()
		r, id := lib.RecursiveMutexAt(at), pysync.NewIdent()
		check("mutex", at, true, func() { r.Lock(id); r.Lock(id); r.Unlock(id) }, func() { r.Lock(pysync.NewIdent()) },
			func() { r.Unlock(id) })
		at = fresh()
		rw := lib.RWMutexAt(at)
		check("reader-writer lock", at, true, rw.RLock, func() { rw.Lock(); rw.Unlock() }, rw.RUnlock)
		check("reader-writer lock", at, true, rw.Lock, func() { rw.RLock() }, rw.Unlock)
		at = fresh()
		event := lib.EventAt(at)
		check("event", at, false, func() {}, func() { event.Wait() }, event.Notify)
		at = fresh()
		once, inside := lib.OnceFlagAt(at), make(chan struct{})
		check("once flag", at, true, func() {
			start(func() { assert.NoError(t, once.Do(func() error { inside <- struct{}{}; <-inside; return nil })) })
			<-inside
		}, func() { assert.NoError(t, once.Do(func() error { return nil })) }, func() { close(inside) })
		if lib.Require(pysync.CapSeqLock) == nil {
			at = fresh()
			seq := lib.SeqLockAt(at)
			check("seqlock", at, true, seq.LockWrite, func() { seq.BeginRead() }, seq.UnlockWrite)
		}
		if lib.Require(pysync.CapRawMutex) == nil {
			at = fresh()
			raw := lib.RawMutexAt(at)
			check("raw mutex", at, true, raw.Lock, func() { raw.Lock() }, raw.Unlock)
		}
	})
}

// deadlockWithPython leaves a goroutine holding lock and a Python thread holding rlock,
// each waiting for the other's.
func deadlockWithPython(t *testing.T, lib *pysync.Library, e exported) {
	e.lock.Lock()
	assert.NoError(t, lib.Run(`
held = threading.Event()
def take_both():
    with rlock:
        held.set()
        with lock: pass
threading.Thread(target=take_both, name="worker", daemon=True).start()
held.wait()`))
	e.rlock.Lock(pysync.NewIdent())
}

func TestHangReportShowsADeadlockBetweenGoAndPython(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		e := exportAll(t, lib)
		script(t, lib, "def idle(): time.sleep(1000)\nspawn(idle, daemon=True)")
		go deadlockWithPython(t, lib, e)
		var r *hangs.Report
		var locks []hangs.Lock
		watch.Until(t, "Python to list its threads", func() bool {
			r, locks = reportOn(t, "mutex pysync.lock", "mutex pysync.rlock")
			return strings.Contains(r.String(), " in idle\n") && strings.Contains(locks[0].Waiters[0].Name, "worker")
		})
		thread, goroutine := locks[0].Waiters[0], locks[1].Waiters[0]
		assert.Regexp(t, `^Python thread 0x\w+ "worker"$`, thread.Name)
		assert.Regexp(t, `^File "<string>", line 6 in take_both\n`, thread.Stack)
		assert.Positive(t, thread.For)
		assert.Regexp(t, `RecursiveMutexHandle.Lock\(.*\n.*\n.*deadlockWithPython`, goroutine.Stack)
		for _, part := range []string{"line 6 in take_both", "deadlockWithPython"} {
			assert.Contains(t, r.String(), part)
		}
		if hang.Holders {
			require.Len(t, r.Cycles, 1)
			assert.ElementsMatch(t, hangs.Cycle{{Thread: thread.Name, Lock: "mutex pysync.lock"},
				{Thread: goroutine.Name, Lock: "mutex pysync.rlock"}}, r.Cycles[0])
			assert.Contains(t, locks[1].Holders[0].Acquired, "line 4 in take_both")
			assert.Contains(t, locks[0].Holders[0].Acquired, "deadlockWithPython")
		}
	})
}

func TestHangReportDoesNotHangOnAStuckGIL(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		e := exportAll(t, lib)
		go deadlockWithPython(t, lib, e)
		reportOn(t, "pysync.lock", "pysync.rlock")
		stuck, release := make(chan struct{}), make(chan struct{})
		ended := start(func() {
			attach(t, lib, func(*pysync.Thread) {
				if !lib.FreeThreaded() {
					assert.NotEmpty(t, hangs.Snapshot().PythonThreads, "from an attached goroutine")
				}
				close(stuck)
				<-release
			})
		})
		watch.Recv(t, "a goroutine to keep the GIL", stuck)
		watch.All(t, 3, func(int) {
			r := hangs.Snapshot()
			assert.Contains(t, r.PythonError, "no answer")
			assert.Contains(t, r.String(), "line 6 in take_both", "which the waiter has posted")
			assert.Contains(t, r.String(), "deadlockWithPython")
			if assert.Len(t, r.Attached, 1, "%v", r) {
				assert.Equal(t, r.Attached, r.GILHolders, "%v", r)
			}
			assert.Equal(t, hang.Holders, len(r.Cycles) == 1, "%v", r)
		})
		close(release)
		watch.Recv(t, "the GIL", ended)
		watch.Until(t, "Python to answer again", func() bool { return hangs.Snapshot().PythonError == "" })
	})
}

func TestHangReportFromInsidePinDoesNotHangOnAStuckGIL(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		stuck, release := make(chan struct{}), make(chan struct{})
		watch.Recv(t, "the report", start(func() {
			assert.NoError(t, lib.Pin(func() {
				defer close(release)
				start(func() { attach(t, lib, func(*pysync.Thread) { close(stuck); <-release }) })
				<-stuck
				assert.Contains(t, hangs.Snapshot().PythonError, "no answer")
			}))
		}))
	})
}

// One goroutine holds a threading.Lock and waits in Python code. The other does the reverse.
func TestHangReportFollowsAGoroutineIntoPython(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		e := exportAll(t, lib)
		plain := importLocks(t, lib)["plain"]
		held := make(chan struct{})
		go func() {
			plain.Lock()
			held <- struct{}{}
			<-held
			assert.NoError(t, lib.Run("rw.reader.acquire()"))
		}()
		go func() {
			<-held
			e.rw.Lock()
			close(held)
			plain.Lock()
		}()
		r, locks := reportOn(t, "reader-writer lock pysync.rw", "mutex __main__.plain")
		assert.True(t, locks[0].Waiters[0].Shared)
		if hang.Holders {
			assert.Regexp(t, `(?s)^File "<string>", line 1 .*\(\*Library\)\.Run`, locks[0].Waiters[0].Stack)
			require.Len(t, r.Cycles, 1, "%v", r)
			assert.Len(t, r.Cycles[0], 2)
		}
	})
}

func TestHangReportForgetsAHoldThatTheOtherSideReleased(t *testing.T) {
	if !hang.Holders {
		t.Skip("needs -tags pysync_holders")
	}
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		e := exportAll(t, lib)
		holder := func() string {
			waiter := start(e.lock.Lock)
			r, locks := reportOn(t, "pysync.lock")
			require.Len(t, locks[0].Holders, 1, "%v", r)
			e.lock.Unlock()
			watch.Recv(t, "the waiter", waiter)
			return locks[0].Holders[0].Name
		}
		e.lock.Lock()
		script(t, lib, "lock.release(); elsewhere(lock.acquire)")
		assert.Contains(t, holder(), "Python thread")
		assert.Contains(t, holder(), "goroutine")
	})
}
