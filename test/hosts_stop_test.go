package test

import (
	"fmt"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/dev/watch"
	"github.com/pysync/pysync/internal/native/library"
)

var accounts [12][2]int64

// Each daemon moves an amount between two accounts of its own, and is nearly always half-way.
func TestFinalizeLetsDaemonThreadsLeaveTheLocks(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		e, imported := exportAll(t, lib), importLocks(t, lib)
		lockers := []sync.Locker{e.lock, e.rw, imported["plain"], imported["derived"]}
		for _, name := range []string{"outer", "inner", "bare"} {
			require.NoError(t, lib.Export(name, lib.NewMutex()))
		}
		ours := lib.NewMutex()
		require.NoError(t, lib.Export("ours", ours))
		ours.Lock()
		script(t, lib, fmt.Sprintf(`
import contextlib, ctypes
accounts, started = (ctypes.c_int64 * 2 * 12).from_address(%d), threading.Semaphore(0)

@contextlib.contextmanager
def nested():
    with pysync.outer:
        time.sleep(0.002)
        with pysync.inner: yield

@contextlib.contextmanager
def by_acquire():
    pysync.bare.acquire()
    try: yield
    finally: pysync.bare.release()

def move(account, guard):
    while True:
        with guard() if callable(guard) else guard:
            account[0] -= 1
            started.release()
            time.sleep(0.002)
            account[1] += 1

for account, guard in zip(accounts, [lock, lock, lock, rlock, rw.writer, rw.reader, rw.reader,
                                     plain, recursive, derived, nested, by_acquire]):
    spawn(move, account, guard, daemon=True)
spawn(pysync.ours.acquire, daemon=True)
started.acquire()

class Late:
    def __del__(self, locks=(lock, rlock, rw.writer, plain, recursive), event=event):
        for each in locks:
            assert each.acquire(timeout=30), each
            each.release()
        event.set()
sys.late = Late()`, uintptr(unsafe.Pointer(&accounts))))

		finalized := watch.Go(lib.Finalize)
		stopped := make(chan struct{})
		goroutines := watch.Start(len(lockers), func(i int) {
			for !isClosed(stopped) {
				lockers[i].Lock()
				lockers[i].Unlock()
				time.Sleep(100 * time.Microsecond)
			}
		})
		require.NoError(t, watch.Recv(t, "Finalize", finalized))
		close(stopped)
		watch.Recv(t, "the goroutines", goroutines)
		for i, account := range accounts {
			assert.Zero(t, account[0]+account[1], "daemon %d", i)
		}
		assert.True(t, e.event.IsSet(), "a finalizer has had the locks")
		assert.True(t, ours.TryUnlock(), "Go's own hold lasts")
		runtime.KeepAlive(imported) // a lock that Go has dropped is not shared, so a stop does not wait for it
	})
}

// Go's hold outlasts the stop's wait for it, and ends just before the daemons are cut off.
func TestNoDaemonEntersALockThatGoReleasesLate(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		lock := lib.NewMutex()
		lock.Lock()
		attach(t, lib, func(*pysync.Thread) {
			library.Of(lib).Opened.AtStop.Add(func() { // after that of Export
				lock.Unlock()
				state := callC(lib, "PyEval_SaveThread")
				time.Sleep(50 * time.Millisecond) // a chance for the daemon, which must not use it
				callC(lib, "PyEval_RestoreThread", state)
			})
		})
		require.NoError(t, lib.Export("late", lock))
		require.NoError(t, lib.Run(fmt.Sprintf(`
import ctypes, pysync, threading, time
account = ctypes.c_int64.from_address(%d)

def enter():
    with pysync.late:
        account.value = 1
        time.sleep(1000)

threading.Thread(target=enter, daemon=True).start()`, uintptr(unsafe.Pointer(&accounts)))))
		require.NoError(t, lib.Finalize())
		assert.Zero(t, accounts[0][0])
		assert.True(t, lock.TryLock())
	})
}

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

// abandoned returns the names in an error of Finalize.
func abandoned(t *testing.T, err error) []string {
	require.ErrorIs(t, err, pysync.ErrAbandoned)
	return strings.Split(strings.TrimPrefix(err.Error(), pysync.ErrAbandoned.Error()+": "), ", ")
}
