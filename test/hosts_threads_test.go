package test

import (
	"errors"
	"iter"
	"os"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/dev/pythons"
	"github.com/pysync/pysync/internal/dev/watch"
	"github.com/pysync/pysync/internal/native/dl"
)

const isMain = "import threading; assert threading.current_thread() is threading.main_thread()"

func TestOnMain(t *testing.T) {
	assert.ErrorIs(t, pysync.Default().OnMain(func(*pysync.Thread) {}), errors.ErrUnsupported)
	eachUnstarted(t, func(t *testing.T, lib *pysync.Library) {
		assert.ErrorIs(t, runOnMain(lib, "pass"), pysync.ErrNotRunning)
		require.NoError(t, lib.Initialize())
		assert.Error(t, lib.Run(isMain))
		panics(t, "Library.OnMain", func() { _ = lib.OnMain(nil) })

		assert.PanicsWithValue(t, "boom", func() { _ = lib.OnMain(func(*pysync.Thread) { panic("boom") }) })
		watch.All(t, 2, func(int) {
			_ = lib.OnMain(func(*pysync.Thread) { runtime.Goexit() })
			t.Error("OnMain returned from Goexit")
		})
		turns := 0
		watch.All(t, 8, func(int) {
			attach(t, lib, func(*pysync.Thread) { // with the GIL, which OnMain has to let go of
				assert.NoError(t, lib.OnMain(func(*pysync.Thread) {
					turns++
					assert.NoError(t, runOnMain(lib, isMain))
					assert.ErrorIs(t, lib.Finalize(), pysync.ErrBusy)
				}))
				assert.True(t, isAttached(lib))
			})
		})
		assert.Equal(t, 8, turns)

		require.NoError(t, lib.Finalize())
		assert.ErrorIs(t, runOnMain(lib, "pass"), pysync.ErrNotRunning)
	})
}

// cpython 83085
func TestAsyncioRunsOnMain(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("asyncio has no signal handlers there")
	}
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		if err := lib.Run("import _socket"); err != nil {
			t.Skipf("this interpreter was set up without sockets; delete it and run make pythons: %v", err)
		}
		require.NoError(t, runOnMain(lib, `
import asyncio, os, signal, sys
if sys.version_info < (3, 14):  # later ones make no loop unasked, in a script either
    asyncio.get_event_loop().close()

async def main():
    got = asyncio.Event()
    asyncio.get_running_loop().add_signal_handler(signal.SIGUSR1, got.set)
    os.kill(os.getpid(), signal.SIGUSR1)
    await got.wait()

asyncio.run(main())
os.kill(os.getpid(), signal.SIGUSR1)  # which is Go's again, and so not fatal
`))
	})
}

func TestIdleMainThreadDoesItsWork(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		called := make(chan error)
		callC(lib, "Py_AddPendingCall", dl.Callback(func(uintptr) uintptr { called <- lib.Run(isMain); return 0 }), 0)
		assert.NoError(t, watch.Recv(t, "the pending call", called))

		// Without a GIL, this is left to the thread that made the object.
		require.NoError(t, runOnMain(lib, `
import gc
gc.disable()
freed = []
class Made:
    def __del__(self): freed.append(1)
box = [Made()]`))
		require.NoError(t, lib.Run("box.clear()"))
		untilPython(t, lib, "freed")
	})
}

// sail 2456
func TestPinKeepsAThreadsData(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		require.NoError(t, lib.Run("import decimal, threading; local = threading.local()"))
		const set, clean = "local.x = 1; decimal.getcontext().prec = 5",
			"assert (vars(local), decimal.getcontext().prec) == ({}, 28)"
		const kept = "assert (local.x, decimal.getcontext().prec) == (1, 5)"
		watch.All(t, 8, func(i int) {
			defer func() {
				assert.Equal(t, i == 3, recover() == "boom")
				assert.NoError(t, lib.Run(clean))
			}()
			assert.NoError(t, lib.Run(set))
			assert.NoError(t, lib.Pin(func() {
				assert.NoError(t, lib.Run(clean+"; "+set))
				assert.False(t, isAttached(lib))
				runtime.Gosched()
				assert.NoError(t, lib.Pin(func() { assert.NoError(t, lib.Run(kept)) }))
				attach(t, lib, func(*pysync.Thread) {
					assert.NoError(t, lib.Pin(func() { assert.NoError(t, lib.Run(kept)) }))
					if i == 3 {
						panic("boom")
					}
				})
				assert.ErrorIs(t, watch.Recv(t, "Finalize", watch.Go(lib.Finalize)), pysync.ErrBusy)
				assert.ErrorIs(t, lib.Close(), pysync.ErrBusy)
			}))
		})
		require.NoError(t, lib.Finalize())
		assert.ErrorIs(t, lib.Pin(func() { t.Error("pinned") }), pysync.ErrNotRunning)
	})
}

func TestPinOnEveryLibrary(t *testing.T) {
	eachLibrary(t, func(t *testing.T, lib *pysync.Library) {
		panics(t, "Library.Pin", func() { _ = lib.Pin(nil) })
		m, count := lib.MutexAt(fresh()), 0
		watch.All(t, 4, func(int) {
			assert.NoError(t, lib.Pin(func() {
				var last *pysync.Thread
				for range 100 {
					attach(t, lib, func(thread *pysync.Thread) {
						var section pysync.CriticalSection
						section.BeginAt(thread, m)
						count++
						section.End(thread)
						last = thread
					})
				}
				if lib.Name() == "loaded" {
					panics(t, "outside the function that Attach gave it to", last.Suspend)
					assert.NoError(t, lib.Attach(func(thread *pysync.Thread) { assert.Same(t, last, thread) }))
				}
			}))
		})
		assert.Equal(t, 400, count)
	})
}

// golang/go 67499
var puller = newHost("puller", func(lib *pysync.Library) error {
	err := lib.Initialize()
	next, stop := iter.Pull(func(yield func(error) bool) {
		if os.Getenv("YIELD") == "inside" {
			_ = lib.Attach(func(*pysync.Thread) { yield(nil) })
		}
		yield(lib.Run("print('pulled')"))
	})
	defer stop()
	pulled, _ := next()
	return errors.Join(err, pulled)
})

// If Go lifts this limit, the docs can drop it.
func TestPulledIteratorMustYieldOutsideAttach(t *testing.T) {
	for _, page := range []string{"../pin.go", "../thread.go", "../docs/embedding.md"} {
		text, err := os.ReadFile(page)
		require.NoError(t, err)
		assert.Contains(t, string(text), "iter.Pull", page)
	}
	forPythons(t, func(t *testing.T, p pythons.Python) {
		output, end := puller.run(t, p, "YIELD=outside")
		assert.Equal(t, "pulled\nexit status 0", output+end)
		output, _ = puller.run(t, p, "YIELD=inside")
		assert.Contains(t, output, "fatal error: coro:")
	})
}

func TestNewIdentIsNoThreadsID(t *testing.T) {
	check := func(t *testing.T) {
		for range 1000 {
			// Windows' ids have 32 bits. Elsewhere they are addresses in the lower half.
			require.GreaterOrEqual(t, pysync.NewIdent(), pysync.Ident(1<<63))
		}
	}
	check(t)
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		require.NoError(t, lib.Run("import threading; assert threading.get_ident() < 1 << 63"))
		check(t)
	})
}
