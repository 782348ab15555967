package test

import (
	"os"
	"runtime"
	"sync/atomic"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/dev/need"
	"github.com/pysync/pysync/internal/dev/pythons"
	"github.com/pysync/pysync/internal/dev/watch"
	"github.com/pysync/pysync/internal/native/dl"
	"github.com/pysync/pysync/internal/native/library"
)

// pestered runs fn on an OS thread of this process that is sent sig until fn
// returns. If signals restarted a timeout, it never would.
func pestered(sig unix.Signal, fn func()) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	thread := unix.Gettid()
	var over atomic.Bool
	stopped := start(func() {
		for !over.Load() {
			time.Sleep(200 * time.Microsecond)
			_ = unix.Tgkill(os.Getpid(), thread, sig)
		}
	})
	defer func() { over.Store(true); <-stopped }()
	fn()
}

func TestSignalsNeitherShortenNorStretchAWait(t *testing.T) {
	eachLibrary(t, func(t *testing.T, lib *pysync.Library) {
		const timeout = 200 * time.Millisecond
		m := lib.MutexAt(fresh())
		m.Lock()
		timesOut := []func() bool{
			func() bool { return !lib.EventAt(fresh()).WaitTimed(timeout, true) },
			func() bool { return m.LockTimed(timeout, pysync.LockHandleSignals) == pysync.LockFailure },
			func() bool {
				return pysync.ParkIfEqualIn(lib, nil, (*uint8)(fresh()), 0, timeout, nil, false) == pysync.ParkTimeout
			},
		}
		watch.All(t, len(timesOut), func(i int) {
			pestered(unix.SIGURG, func() {
				begun := time.Now()
				assert.True(t, timesOut[i](), i)
				assert.GreaterOrEqual(t, time.Since(begun), timeout, i)
			})
		})

		engine := library.Of(lib).Native
		if engine != nil {
			watch.Recv(t, "a signal to end C's own wait", start(func() {
				pestered(unix.SIGURG, func() {
					assert.False(t, engine.Calls().EventWaitTimed(nil, (*uint8)(fresh()), time.Hour, false))
				})
			}))
		}
	})
}

// gh-148820
func TestRawMutexUnderSignalsThatDoNotRestart(t *testing.T) {
	eachEngine(t, func(t *testing.T, lib *pysync.Library) {
		libc := need.Shared(t) // what a library links is found through it
		if lib.Name() != "twin" && lib.Version() == "3.13.5" {
			t.Skip("the fallback release has this bug")
		}
		need.OwnProcess(t, func() {
			harmless, err := libc.Symbol("getpid")
			require.NoError(t, err)
			const onStack = 0x08000000 // and not SA_RESTART
			action := &struct {
				handler uintptr
				mask    [128]byte
				flags   int32
				_       uintptr
			}{handler: harmless, flags: onStack}
			require.Zero(t, int32(callC(libc, "sigaction", uintptr(unix.SIGUSR2), uintptr(unsafe.Pointer(action)), 0)))

			m, count := lib.RawMutexAt(fresh()), 0
			watch.All(t, 4, func(int) {
				pestered(unix.SIGUSR2, func() {
					for range 50 {
						m.Lock()
						seen := count
						time.Sleep(100 * time.Microsecond) // the work
						count = seen + 1
						m.Unlock()
					}
				})
			})
			assert.Equal(t, 200, count)
			assert.Zero(t, m.Bits())
			assertNoFaultInC(t, lib)
		})
	})
}

// Here the host starts Python itself, as only the main thread runs handlers.
func TestPythonsSignalHandlerInterruptsALock(t *testing.T) {
	need.EachPython(t, func(t *testing.T, p pythons.Python) {
		lib, err := pysync.Open(p.Lib)
		require.NoError(t, err)
		runtime.LockOSThread()
		callC(lib, "Py_InitializeEx", 0)
		assert.NoError(t, lib.Initialize(), "it is running already")
		assert.ErrorContains(t, lib.Finalize(), "did not start this interpreter")
		runPython(t, lib, "import signal; signal.signal(signal.SIGUSR1, signal.default_int_handler)")

		m := lib.MutexAt(fresh())
		m.Lock()
		pestered(unix.SIGUSR1, func() {
			assert.Equal(t, pysync.LockFailure, m.LockTimed(20*time.Millisecond, pysync.LockDetach))
			assert.Zero(t, callC(lib, "PyErr_Occurred"))
			assert.Equal(t, pysync.LockIntr, m.LockTimed(watch.Limit, pysync.LockDetach|pysync.LockHandleSignals))
		})
		interrupt, err := lib.Symbol("PyExc_KeyboardInterrupt")
		require.NoError(t, err)
		assert.Equal(t, *(*uintptr)(dl.Pointer(interrupt)), callC(lib, "PyErr_Occurred"))
	})
}
