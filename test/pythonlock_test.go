package test

import (
	"context"
	"runtime"
	"runtime/debug"
	"runtime/pprof"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/dev/watch"
	"github.com/pysync/pysync/internal/native/dl"
)

// pythonLocks names the objects of importLocks. A subclass is always reached through
// its methods, so every version tests that way too.
var pythonLocks = []string{"plain", "recursive", "derived"}

func importLocks(t *testing.T, lib *pysync.Library) map[string]*pysync.PythonLock {
	script(t, lib, pythonHelpers+`
import _thread
class Derived(_thread.RLock): pass
plain, recursive, derived = threading.Lock(), threading.RLock(), Derived()`)
	locks := map[string]*pysync.PythonLock{}
	for _, name := range pythonLocks {
		lock, err := lib.ImportLock("__main__", name)
		require.NoError(t, err)
		locks[name] = lock
	}
	return locks
}

func TestGoroutinesAndThreadsCountUnderPythonsOwnLock(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		for name, lock := range importLocks(t, lib) {
			countTogether(t, lib, name, func() sync.Locker { return lock })
		}
		assert.NoError(t, lib.Finalize())
	})
}

func TestPythonLockGivesUp(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		for name, lock := range importLocks(t, lib) {
			script(t, lib, `
held, done = threading.Event(), threading.Event()
def hold(l):
    with l: held.set(); done.wait()
holder = spawn(hold, `+name+`)
held.wait()`)
			assert.False(t, lock.TryLock(), name)
			assert.False(t, lock.LockTimed(0), name)
			began := time.Now()
			assert.False(t, lock.LockTimed(30*time.Millisecond), name)
			assert.GreaterOrEqual(t, time.Since(began), 30*time.Millisecond, name)
			ctx, cancel := context.WithCancel(t.Context())
			time.AfterFunc(time.Millisecond, cancel)
			assert.ErrorIs(t, lock.LockContext(ctx), context.Canceled, name)

			// The holder needs the GIL, which this waiter has.
			watch.Recv(t, name+" from an attached goroutine", start(func() {
				attach(t, lib, func(*pysync.Thread) {
					assert.NoError(t, lib.Run("done.set()"))
					assert.True(t, lock.LockTimed(-1), name)
					lock.Unlock()
				})
			}))
			assert.ErrorIs(t, lock.LockContext(ctx), context.Canceled, "%s, though it is free", name)
			assert.PanicsWithValue(t,
				"pysync: PythonLock.Unlock: the lock is not locked, or is an RLock that this goroutine does not hold",
				lock.Unlock, name)
		}
	})
}

func TestPythonLockOwnership(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		locks := importLocks(t, lib)
		plain := locks["plain"]
		plain.Lock()
		assert.False(t, plain.TryLock())
		script(t, lib, "assert plain.locked(); plain.release()")
		assert.True(t, plain.TryLock(), "Python has released Go's hold")
		watch.Recv(t, "another goroutine to unlock it", start(plain.Unlock))
		script(t, lib, "assert plain.acquire(False)")
		plain.Unlock()
		script(t, lib, "assert not plain.locked()")

		for _, name := range pythonLocks[1:] {
			lock := locks[name]
			lock.Lock()
			runtime.Gosched()
			assert.True(t, lock.TryLock())
			assert.NoError(t, lib.Run("with "+name+" as ok: assert "+name+"._recursion_count() == 3"))
			watch.Recv(t, "a stranger", start(func() {
				assert.False(t, lock.TryLock(), name)
				assert.Panics(t, lock.Unlock, name)
			}))
			lock.Unlock()
			script(t, lib, "assert not "+name+".acquire(False)")
			lock.Unlock()
			script(t, lib, "assert "+name+".acquire(False); "+name+".release()")
		}
	})
}

// An attached goroutine that never lets go of the GIL would stop a call of a method.
func TestAVerifiedLayoutNeedsNoGIL(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		locks := importLocks(t, lib)
		inMemory := map[string]bool{"plain": lib.Version() != "3.13.0",
			"recursive": !strings.HasPrefix(lib.Version(), "3.13.")}
		script(t, lib, "calls = []")
		for name, direct := range inMemory {
			if direct {
				attach(t, lib, func(*pysync.Thread) {
					watch.Recv(t, name, start(func() { locks[name].Lock(); locks[name].Unlock() }))
				})
			}
		}
		script(t, lib, `
class Counted(_thread.RLock):
    def acquire(self, *args): calls.append("acquire"); return super().acquire(*args)
    def release(self): calls.append("release"); super().release(); raise KeyError
counted = Counted()`)
		counted, err := lib.ImportLock("__main__", "counted")
		require.NoError(t, err)
		counted.Lock()
		assert.Panics(t, counted.Unlock)
		script(t, lib, "assert calls == ['acquire', 'release']")
	})
}

func TestACrowdOnAPythonLockTakesFewThreads(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		const crowd = 1500
		defer debug.SetGCPercent(debug.SetGCPercent(1)) // a collection holds up whoever allocates
		lock, count := importLocks(t, lib)["recursive"], 0
		lock.Lock()
		ended := watch.Start(crowd, func(int) { lock.Lock(); count++; lock.Unlock() })
		untilListed(t, crowd)
		assert.Less(t, pprof.Lookup("threadcreate").Count(), crowd/2)
		lock.Unlock()
		watch.Recv(t, "the crowd", ended)
		assert.Equal(t, crowd, count)
	})
}

func TestLockOfTakesOnlyLocksAndKeepsThem(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		script(t, lib,
			pythonHelpers+"condition = threading.Condition(); lock = threading.Lock(); alive = weakref.ref(lock)")
		for name, why := range map[string]string{
			"condition": "threading.Condition'>, not a threading.Lock", "threading.Lock": "not a threading.Lock",
			"missing": "AttributeError", "condition.a.b": "AttributeError", "": "AttributeError",
			"lock\x00x": "zero byte",
		} {
			_, err := lib.ImportLock("__main__", name)
			assert.ErrorContains(t, err, why, name)
		}
		_, err := lib.ImportLock("no_such_module", "lock")
		assert.ErrorContains(t, err, "ModuleNotFoundError")
		_, err = lib.LockOf(nil)
		assert.ErrorContains(t, err, "nil")

		var lock *pysync.PythonLock
		attach(t, lib, func(*pysync.Thread) {
			object := global(lib, "lock")
			lock, err = lib.LockOf(dl.Pointer(object))
			callC(lib, "Py_DecRef", object)
		})
		require.NoError(t, err)
		script(t, lib, "del lock; gc.collect()")
		lock.Lock()
		script(t, lib, "assert alive().locked()")
		lock.Unlock()
		watch.Until(t, "the object to be freed once Go has dropped it", func() bool {
			runtime.GC()
			_, err := lib.ImportLock("__main__", "condition._lock")
			require.NoError(t, err)
			return lib.Run("assert alive() is None") == nil
		})
	})
}
