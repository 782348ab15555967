package test

import (
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/dev/watch"
)

// A forked child has no Go runtime, and so would hang or crash at a call into Go.
func TestExportedLocksWorkInAForkedChild(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		e := exportAll(t, lib)
		e.lock.Lock()
		waiter := start(e.lock.Lock)
		untilParked(t, e.lock)
		script(t, lib, `
import warnings
warnings.simplefilter("ignore", DeprecationWarning)
def child():
    assert lock.locked() and not lock.acquire(timeout=0.001)
    lock.release()  # whose waiter is not in this process
    total = [0]
    def count(l):
        event.wait()
        for i in range(200):
            with l, rlock:
                seen = total[0]
                if i % 50 == 0: time.sleep(1e-6)
                total[0] = seen + 1
    threads = [spawn(count, l) for l in (lock, lock, rw.reader, rw.writer)]
    event.set()
    for thread in threads: thread.join()
    return total[0]
if (pid := os.fork()) == 0:
    os._exit(0 if outcome(child) == 800 else 1)
assert os.waitpid(pid, 0)[1] == 0`)
		assert.False(t, e.event.IsSet(), "the child's locks are copies")
		e.lock.Unlock()
		watch.Recv(t, "the waiter", waiter)
	})
}

func TestAWriterThatWaitsInTheParentKeepsNoReaderOutOfAForkedChild(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		e := exportAll(t, lib)
		script(t, lib, "rw.reader.acquire()")
		writer := start(e.rw.Lock)
		watch.Until(t, "the writer to wait", func() bool { return e.rw.Bits()&2 != 0 })
		script(t, lib, `
import warnings
warnings.simplefilter("ignore", DeprecationWarning)
if (pid := os.fork()) == 0:
    os._exit(0 if rw.reader.acquire(False) else 1)
assert os.waitpid(pid, 0)[1] == 0
rw.reader.release()`)
		watch.Recv(t, "the writer", writer)
	})
}

func TestCtrlCInterruptsAWaitForAnExportedLock(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		e := exportAll(t, lib)
		require.NoError(t, runOnMain(lib, "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"))
		var tid int
		require.NoError(t, lib.OnMain(func(*pysync.Thread) { tid = syscall.Gettid() }))
		// As with threading.Lock, a signal that comes just before the sleep does not end it.
		asleep := func() bool {
			stat, err := os.ReadFile(fmt.Sprintf("/proc/self/task/%d/stat", tid))
			return err == nil && strings.Contains(string(stat), ") S ")
		}
		e.lock.Lock()
		e.rlock.Lock(pysync.NewIdent())
		e.rw.RLock()
		for _, wait := range []string{
			"lock.acquire()", "lock.acquire(timeout=1000)", "with lock: pass", "rlock.acquire()", "event.wait()",
			"rw.writer.acquire()",
		} {
			ended := watch.Go(func() error { return runOnMain(lib, wait) })
			watch.Until(t, wait+" to sleep", func() bool { return len(hang.Python.Posts(time.Now())) == 1 && asleep() })
			require.NoError(t, syscall.Kill(os.Getpid(), syscall.SIGINT))
			assert.ErrorContains(t, watch.Recv(t, wait, ended), "KeyboardInterrupt", wait)
			assert.Empty(t, hang.Python.Posts(time.Now()), wait)
		}
		assert.True(t, e.rw.TryRLock(), "the writer has withdrawn")
	})
}

// An exception is raised at each point in turn at which a signal's handler could run.
func TestAnExceptionNeverLeavesAnExportedMutexLocked(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		e := exportAll(t, lib)
		script(t, lib, `
def interrupted(point, release):
    seen = 0
    def profile(frame, event, callee):
        nonlocal seen
        if release and event == "c_call" and callee.__name__ == "call_detached":
            release.pop()()
        if event in ("call", "c_return") and frame.f_code.co_filename.startswith("<pysync."):
            if (seen := seen + 1) == point:
                raise KeyboardInterrupt
    sys.setprofile(profile)
    try:
        with lock: return False
    except KeyboardInterrupt:
        return True
    finally:
        sys.setprofile(None)

for point in range(1, 1000):
    lock.acquire()
    pending = [lock.release]
    raised = interrupted(point, pending)
    if pending: lock.release()
    assert not lock.locked(), point
    if not raised: break
assert 10 < point < 999, point`)
		assert.False(t, e.lock.IsLocked())
		assert.Empty(t, hang.Python.Posts(time.Now()))
	})
}
