package test

import (
	"errors"
	"runtime"
	"strconv"
	"sync"
	"testing"
	"time"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/dev/need"
	"github.com/pysync/pysync/internal/dev/pythons"
	"github.com/pysync/pysync/internal/dev/watch"
	"github.com/pysync/pysync/internal/native/dl"
)

// exported is one lock of each kind, which Python knows by the same names.
type exported struct {
	lock  pysync.MutexHandle
	rlock pysync.RecursiveMutexHandle
	event pysync.EventHandle
	rw    pysync.RWMutexHandle
}

func exportAll(t testing.TB, lib *pysync.Library) exported {
	e := exported{lib.NewMutex(), lib.NewRecursiveMutex(), lib.NewEvent(), lib.NewRWMutex()}
	for name, lock := range map[string]any{"lock": e.lock, "rlock": e.rlock, "event": e.event, "rw": e.rw} {
		require.NoError(t, lib.Export(name, lock))
	}
	require.NoError(t, lib.Run(pythonHelpers+"import pysync\nfrom pysync import lock, rlock, event, rw"))
	return e
}

const pythonHelpers = `
import gc, os, sys, threading, time, weakref

def spawn(fn, *args, daemon=False):
    thread = threading.Thread(target=fn, args=args, daemon=daemon)
    thread.start()
    return thread

def outcome(fn, *args, **keywords):
    try:
        return fn(*args, **keywords)
    except Exception as e:
        return type(e)

def elsewhere(fn, *args):
    results = []
    spawn(lambda: results.append(outcome(fn, *args))).join()
    return results[0]
`

// script runs Python statements, under the watchdog.
func script(t *testing.T, lib *pysync.Library, code string) {
	t.Helper()
	require.NoError(t, watch.Recv(t, "Python to run "+code, watch.Go(func() error { return lib.Run(code) })))
}

// countTogether has four goroutines and four Python threads add to one number. Each
// yields between reading and writing, so without exclusion updates are lost.
func countTogether(t *testing.T, lib *pysync.Library, expression string, locker func() sync.Locker) {
	rounds := scaled(1000)
	script(t, lib, `
total = memoryview(counter := bytearray(8)).cast("q")
def count(lock):
    for i in range(`+strconv.Itoa(rounds)+`):
        with lock:
            seen = total[0]
            if i % 100 == 0: time.sleep(1e-6)
            total[0] = seen + 1`)
	var total *int64
	attach(t, lib, func(*pysync.Thread) {
		total = (*int64)(dl.Pointer(callC(lib, "PyByteArray_AsString", global(lib, "counter"))))
	})
	first := locker()
	first.Lock() // so that nobody finishes before the others have begun
	require.NoError(t, lib.Run("threads = [spawn(count, "+expression+") for _ in range(4)]"))
	goroutines := watch.Start(4, func(int) {
		for l, i := locker(), 0; i < rounds; i++ {
			l.Lock()
			seen := *total
			runtime.Gosched()
			*total = seen + 1
			l.Unlock()
		}
	})
	first.Unlock()
	watch.Recv(t, "the goroutines", goroutines)
	script(t, lib, "for thread in threads: thread.join()")
	assert.EqualValues(t, 8*rounds, *total, expression)
}

type recursiveLocker struct {
	pysync.RecursiveMutexHandle
	id pysync.Ident
}

func (r recursiveLocker) Lock()   { r.RecursiveMutexHandle.Lock(r.id) }
func (r recursiveLocker) Unlock() { r.RecursiveMutexHandle.Unlock(r.id) }

func TestGoroutinesAndThreadsCountUnderAnExportedLock(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		e := exportAll(t, lib)
		countTogether(t, lib, "lock", func() sync.Locker { return e.lock })
		countTogether(t, lib, "rlock", func() sync.Locker { return recursiveLocker{e.rlock, pysync.NewIdent()} })
		countTogether(t, lib, "rw.writer", func() sync.Locker { return e.rw })
		if lib.FreeThreaded() {
			script(t, lib, "assert not sys._is_gil_enabled()")
		}
		assert.NoError(t, lib.Finalize())
	})
}

func TestEachSideSeesTheOthersHolds(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		e := exportAll(t, lib)
		e.lock.Lock()
		script(t, lib, "assert lock.locked(); waiter = spawn(lock.acquire)")
		untilParked(t, e.lock)
		script(t, lib, "gc.collect()") // which needs the GIL, or every thread to stop
		e.lock.Unlock()
		script(t, lib, "waiter.join(); waiter = spawn(event.wait)")
		assert.True(t, e.lock.TryUnlock(), "as with threading.Lock, anybody may release it")
		untilParked(t, e.event)
		e.event.Notify()
		script(t, lib, "waiter.join()")

		id := pysync.NewIdent()
		e.rlock.Lock(id)
		script(t, lib, "assert rlock.locked() and not rlock.acquire(False) and outcome(rlock.release) is RuntimeError")
		e.rlock.Unlock(id)

		e.rw.RLock()
		script(t, lib, `
assert rw.reader.locked() and outcome(rw.reader.release) is RuntimeError, "that hold is Go's"
assert not rw.writer.acquire(timeout=0.001)
assert rw.reader.acquire(False), "a writer that has given up keeps nobody out"
rw.reader.release()
waiter = spawn(rw.writer.acquire)`)
		watch.Until(t, "the writer to wait", func() bool { return e.rw.Bits()&2 != 0 })
		assert.False(t, e.rw.TryRLock())
		e.rw.RUnlock()
		script(t, lib, "waiter.join(); assert not rw.reader.acquire(timeout=0.001)")
		reader := start(e.rw.RLock)
		script(t, lib, "rw.writer.release()")
		watch.Recv(t, "the reader", reader)
	})
}

func TestExportRefusesWhatPythonCouldNotUse(t *testing.T) {
	assert.ErrorIs(t, pysync.Default().Export("lock", pysync.Default().NewMutex()), errors.ErrUnsupported)
	need.EachPython(t, func(t *testing.T, p pythons.Python) {
		lib, err := pysync.Open(p.Lib)
		require.NoError(t, err)
		m := lib.NewMutex()
		assert.ErrorIs(t, lib.Export("lock", m), pysync.ErrNotRunning)
		require.NoError(t, lib.Initialize())

		script(t, lib, "import sys; sys.modules['pysync'] = sys")
		assert.ErrorContains(t, lib.Export("lock", m), "another module called pysync")
		script(t, lib, "del sys.modules['pysync']")
		for _, foreign := range []any{
			new(pysync.Mutex), new(pysync.Event), pysync.Default().NewMutex(), need.Shared(t).NewRWMutex(),
		} {
			assert.ErrorContains(t, lib.Export("lock", foreign), "belongs to another library")
		}
		for _, other := range []any{nil, &m, new(sync.Mutex), lib.OnceFlagAt(fresh())} {
			assert.ErrorContains(t, lib.Export("lock", other), "is not a handle")
		}
		assert.ErrorContains(t, lib.Export("lock", pysync.MutexHandle{}), "zero value")
		for _, name := range []string{"", "a b", "a.b", "class", "x\x00", "\xff", "x'); import os #"} {
			assert.ErrorContains(t, lib.Export(name, m), "not a Python identifier")
		}
		for _, name := range []string{"Lock", "__doc__"} {
			assert.ErrorContains(t, lib.Export(name, m), "belong to the module")
		}
		require.NoError(t, lib.Export("Second2", m))
		script(t, lib,
			"import pysync, importlib.util; assert not pysync.Second2.locked() and not hasattr(pysync, 'lock') and "+
				"importlib.util.find_spec('pysync')")
	})
}

func TestAnExportedLockLivesWhileEitherSideRefersToIt(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		e := exportAll(t, lib)
		memory := func() weak.Pointer[uint8] {
			bits := fresh()
			require.NoError(t, lib.Export("brief", lib.MutexAt(bits)))
			return weak.Make((*uint8)(bits))
		}()
		freed := func() bool {
			script(t, lib, "gc.collect()")
			for range 10 {
				require.NoError(t, lib.Export("brief", e.lock))
			}
			runtime.GC()
			return memory.Value() == nil
		}
		script(t, lib, "acquire, gone = pysync.brief.acquire, weakref.ref(pysync.brief)")
		assert.False(t, freed())
		// Without a GIL, what another thread made is freed by that thread, or by a collection.
		script(t, lib, "assert acquire(); del acquire; gc.collect(); assert gone() is None")
		assert.True(t, freed())
	})
}

// More threads wait than there is room to post, and many begin and end waits at once.
func TestACrowdOfThreadsWaitsForAnExportedLock(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		e := exportAll(t, lib)
		e.lock.Lock()
		script(t, lib, `
failures = []
def give_up():
    if any(outcome(lock.acquire, timeout=1e-9) is not False for _ in range(500)): failures.append(1)
for thread in [spawn(give_up) for _ in range(4)]: thread.join()
assert not failures`)
		if lib.FreeThreaded() {
			return // that build is not optimized, and takes long to start so many threads
		}
		script(t, lib, `
import _thread
done = threading.Semaphore(0)
def wait():
    with lock: done.release()
for _ in range(1100): _thread.start_new_thread(wait, ())`)
		watch.Until(t, "the wait table to fill", func() bool { return len(hang.Python.Posts(time.Now())) == 1024 })
		script(t, lib, "assert not lock.acquire(timeout=0.001)")
		e.lock.Unlock()
		script(t, lib, "for _ in range(1100): done.acquire()")
	})
}
