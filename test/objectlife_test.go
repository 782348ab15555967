package test

import (
	"errors"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/dev/watch"
)

// untilListed waits until n goroutines are waiting for locks.
func untilListed(t *testing.T, n int) {
	t.Helper()
	watch.Until(t, "the goroutines to wait", func() bool {
		waiting := 0
		for _, g := range hang.Goroutines() {
			if g.Waiting {
				waiting++
			}
		}
		return waiting == n
	})
}

func TestLocksOutliveADaemonThreadThatNeverLeavesThem(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		e, locks, signal := exportAll(t, lib), importLocks(t, lib), lib.NewMutex()
		require.NoError(t, errors.Join(lib.Export("signal", signal), lib.Export("brief", lib.NewMutex())))
		script(t, lib, "ours, given = threading.Lock(), threading.Lock()")
		ours, err := lib.ImportLock("__main__", "ours")
		require.NoError(t, err)
		given, err := lib.ImportLock("__main__", "given")
		require.NoError(t, err)
		ours.Lock()
		given.Lock()
		script(t, lib, `
given.release()
held = threading.Event()
def hold():
    with plain, recursive, derived, lock, rlock, rlock, rw.reader, rw.reader: held.set(); event.wait()
def come_and_go():
    while True:
        with pysync.brief: time.sleep(0.001)
pysync.signal.acquire()
spawn(hold, daemon=True)
held.wait()
for daemon in come_and_go, rw.writer.acquire, lock.acquire:
    spawn(daemon, daemon=True)`)
		untilParked(t, e.lock)
		watch.Until(t, "the writer to wait", func() bool { return e.rw.Bits()&2 != 0 })
		var waiters sync.WaitGroup
		behindGo := start(ours.Lock)
		for _, lock := range locks {
			for range 2 {
				waiters.Go(func() { lock.Lock(); lock.Unlock() })
			}
		}
		for _, l := range []sync.Locker{e.lock, recursiveLocker{e.rlock, pysync.NewIdent()}, e.rw.RLocker(), e.rw} {
			waiters.Go(func() { l.Lock(); l.Unlock() })
		}
		untilListed(t, 11)
		assert.Equal(t, []string{
			"__main__.derived", "__main__.plain", "__main__.recursive", "pysync.lock", "pysync.rlock", "pysync.rw",
		}, abandoned(t, lib.Finalize()))
		assert.True(t, signal.TryUnlock(), "taken outside a with statement, so it may be Go's to release")
		e.event.Notify()
		watch.Recv(t, "the waiters behind a daemon thread", start(waiters.Wait))
		assert.True(t, given.TryLock())
		assert.False(t, ours.TryLock(), "Go's own hold lasts")
		ours.Unlock()
		watch.Recv(t, "the waiter behind Go", behindGo)

		// A new interpreter reuses the memory of the last, but for what is still referred to.
		require.NoError(t, lib.Initialize())
		script(t, lib,
			"import threading; locks = [threading.Lock() for _ in range(10000)]; [l.acquire() for l in locks]")
		for name, lock := range locks {
			count := 0
			watch.All(t, 4, func(int) {
				for range 100 {
					lock.Lock()
					count++
					lock.Unlock()
				}
			})
			assert.Equal(t, 400, count, name)
			assert.Panics(t, lock.Unlock, name)
		}
	})
}

// Daemon threads are cut off at every point: holding, waiting, and just handed a lock.
func TestFinalizeUnderLoadStrandsNobodyOnAnExportedLock(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		e := exportAll(t, lib)
		script(t, lib, `
ready, condition = threading.Semaphore(0), threading.Condition(lock)
def loop(l):
    ready.release()
    while True:
        with l: condition.wait(0) if l is condition else sum(range(100))
for l in [lock, condition, rlock, rw.reader, rw.writer] * 2:
    spawn(loop, l, daemon=True)
    ready.acquire()`)
		finalized := make(chan struct{})
		lockers := []sync.Locker{e.lock, recursiveLocker{e.rlock, pysync.NewIdent()}, e.rw.RLocker(), e.rw}
		ended := watch.Start(len(lockers), func(i int) {
			for after := 0; after < 10; {
				lockers[i].Lock()
				lockers[i].Unlock()
				select {
				case <-finalized:
					after++
				default:
				}
			}
		})
		require.NoError(t, lib.Finalize())
		close(finalized)
		watch.Recv(t, "the goroutines", ended)
	})
}

func TestExportsBelongToOneRunOfTheInterpreter(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		e := exportAll(t, lib)
		script(t, lib, `
class Late:
    def __del__(self, lock=lock, event=event):
        if lock.acquire(timeout=1): event.set()
late = Late()`)
		require.NoError(t, lib.Finalize())
		assert.True(t, e.event.IsSet(), "a finalizer can use the locks")
		require.NoError(t, lib.Initialize())
		assert.ErrorContains(t, lib.Run("import pysync"), "ModuleNotFoundError")
		require.NoError(t, lib.Export("again", e.lock))
		script(t, lib, "import pysync; pysync.again.release()")
		assert.False(t, e.lock.IsLocked())
	})
}

// Finalize wakes these threads to get them out of the queues. Their states are gone by then.
func TestDaemonsThatWaitedForAnExportedLockStayOutOfTheNextRun(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		for range 3 {
			e := exportAll(t, lib)
			e.lock.Lock()
			e.rw.Lock()
			script(t, lib, `
import dis
for _ in range(32):
    spawn(lock.acquire, daemon=True), spawn(rw.reader.acquire, daemon=True)
def parked(frame):
    return frame.f_code.co_name == "park" and dis.opname[frame.f_code.co_code[frame.f_lasti]] == "CALL"`)
			untilPython(t, lib, "sum(map(parked, sys._current_frames().values())) == 64")
			require.NoError(t, lib.Finalize())
			require.NoError(t, lib.Initialize())
			e.lock.Unlock()
			e.rw.Unlock()
		}
	})
}

func TestAFinalizerMayCallGoToTakePythonsLocks(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		locks, taken := importLocks(t, lib), 0
		require.NoError(t, expose(lib, "call_go", func() {
			for _, lock := range locks {
				lock.Lock()
				taken++
				lock.Unlock()
			}
		}))
		script(t, lib, "class Late:\n    def __del__(self, call_go=call_go): call_go()\nlate = Late()")
		require.NoError(t, watch.Recv(t, "Finalize", watch.Go(lib.Finalize)))
		assert.Equal(t, len(locks), taken)
	})
}

func TestAWaitForALockOfAnEarlierRunLetsGoOfTheGIL(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		lock := importLocks(t, lib)["plain"]
		require.NoError(t, lib.Finalize())
		require.NoError(t, lib.Initialize())
		lock.Lock()
		waiter := start(func() { attach(t, lib, func(*pysync.Thread) { lock.Lock() }) })
		untilListed(t, 1)
		script(t, lib, "import gc; gc.collect()") // which needs the GIL, or every thread to stop
		lock.Unlock()
		watch.Recv(t, "the waiter", waiter)
	})
}

func TestAConditionsWaitDoesNotMakeAnAcquireIntoAWith(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		e := exportAll(t, lib)
		script(t, lib, "lock.acquire(); threading.Condition(lock).wait(0)")
		e.lock.Unlock()
		e.lock.Lock()
		require.NoError(t, lib.Finalize())
		assert.True(t, e.lock.IsLocked(), "the hold is Go's")
	})
}

func TestPythonsLocksWorkInALibraryThatIsOpenedAgain(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		exportAll(t, lib)
		require.NoError(t, lib.Close())
		lib, err := pysync.Process()
		require.NoError(t, err)
		for _, lock := range importLocks(t, lib) {
			whileHeld(t, lock, func() { assert.False(t, lock.LockTimed(time.Millisecond)) })
		}
	})
}

func TestCloseCountsAWaiterForPythonsLock(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		for name, lock := range importLocks(t, lib) {
			var waiter <-chan struct{}
			whileHeld(t, lock, func() {
				waiter = start(func() { lock.Lock(); defer lock.Unlock() })
				watch.Until(t, "Close to count the waiter for "+name, func() bool {
					// An Attach keeps the library open, so that no early Close succeeds.
					var err error
					attach(t, lib, func(*pysync.Thread) { err = lib.Close() })
					return strings.Contains(err.Error(), " 1 calls are waiting")
				})
			})
			watch.Recv(t, "the waiter", waiter)
		}
	})
}

// whileHeld calls fn while another goroutine holds lock.
func whileHeld(t *testing.T, lock sync.Locker, fn func()) {
	held, done := make(chan struct{}), make(chan struct{})
	holder := start(func() { lock.Lock(); close(held); <-done; lock.Unlock() })
	watch.Recv(t, "the holder", held)
	fn()
	close(done)
	watch.Recv(t, "the holder's end", holder)
}
