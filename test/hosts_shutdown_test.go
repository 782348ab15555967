package test

import (
	"context"
	"fmt"
	"os"
	"runtime"
	"strings"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/dev/need"
	"github.com/pysync/pysync/internal/dev/pythons"
	"github.com/pysync/pysync/internal/dev/watch"
)

// PyO3 943, pyo3-log 30
func TestFinalizeEndsAsAScriptDoes(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		steps := make(chan string, 10)
		for _, step := range []string{"thread", "handler", "late_thread"} {
			require.NoError(t, expose(lib, step, func() {
				assert.NoError(t, lib.Run("pass"), step)
				assert.NoError(t, lib.Initialize(), step)
				assert.ErrorIs(t, lib.Finalize(), pysync.ErrBusy, step)
				steps <- step
			}))
		}
		require.NoError(t, expose(lib, "ask_a_goroutine", func() {
			watch.Recv(t, "the goroutine", start(func() {
				assert.ErrorIs(t, runOnMain(lib, "pass"), pysync.ErrNotRunning)
				assert.ErrorIs(t, lib.Pin(func() {}), pysync.ErrNotRunning)
				assert.NoError(t, lib.Run("threading.Thread(target=lambda: (until_refused(), late_thread())).start()"))
			}))
		}))
		require.NoError(t, expose(lib, "until_refused", func() {
			watch.Until(t, "goroutines to be refused", func() bool {
				return watch.Recv(t, "Run", watch.Go(func() error { return lib.Run("pass") })) != nil
			})
		}))
		require.NoError(t, lib.Run(`
import _thread, atexit, queue, threading
atexit.register(ask_a_goroutine)
atexit.register(handler)
threading.Thread(target=lambda: (threading.main_thread().join(), thread())).start()
threading.Thread(target=threading.Event().wait, daemon=True).start()

answer = queue.Queue()
_thread.start_new_thread(lambda: answer.put(threading.Thread().daemon), ())
assert answer.get(), "other threads that threading did not start stay daemons"`))

		require.NoError(t, watch.Recv(t, "Finalize", watch.Go(lib.Finalize)))
		close(steps)
		var order []string
		for step := range steps {
			order = append(order, step)
		}
		assert.Equal(t, []string{"thread", "handler", "late_thread"}, order)
	})
}

func TestFinalizeWaitsForAThreadThatIsInsideACallback(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		inside, ended := make(chan struct{}), make(chan error, 1)
		require.NoError(t, expose(lib, "call_go", func() {
			attach(t, lib, func(*pysync.Thread) {
				close(inside)
				ended <- lib.Run("threading.main_thread().join()")
			})
		}))
		require.NoError(t, lib.Run("import threading; threading.Thread(target=call_go).start()"))
		watch.Recv(t, "the callback", inside)
		require.NoError(t, lib.Finalize())
		assert.NoError(t, watch.Recv(t, "the callback's end", ended))
	})
}

func TestFinalizeIsRefusedInsideTheHostsOwnEnsure(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		runtime.LockOSThread()
		defer callC(lib, "PyGILState_Release", callC(lib, "PyGILState_Ensure"))
		assert.ErrorIs(t, lib.Finalize(), pysync.ErrBusy)
		attach(t, lib, func(thread *pysync.Thread) {
			thread.Detach(func() {
				assert.ErrorIs(t, watch.Recv(t, "Finalize", watch.Go(lib.Finalize)), pysync.ErrBusy)
			})
		})
	})
}

// daemonsWaitFor starts daemon threads that wait in PyMutex_Lock.
func daemonsWaitFor(lib *pysync.Library, mutex unsafe.Pointer, n int) error {
	return lib.Run(fmt.Sprintf(`
import ctypes, threading
for _ in range(%d):
    threading.Thread(target=ctypes.pythonapi.PyMutex_Lock, args=[ctypes.c_void_p(%d)], daemon=True).start()
`, n, uintptr(mutex)))
}

func TestNobodyIsStrandedBehindADaemonThread(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		memory := fresh()
		m := lib.MutexAt(memory)
		m.Lock()
		require.NoError(t, daemonsWaitFor(lib, memory, 2))
		untilParked(t, m)
		waiters := watch.Start(3, func(i int) {
			if i == 0 {
				m.Lock()
			} else {
				assert.NoError(t, m.LockContext(t.Context()))
			}
			m.Unlock()
		})
		require.NoError(t, lib.Finalize())
		m.Unlock()
		watch.Recv(t, "the goroutines behind the daemons", waiters)
		assert.False(t, m.IsLocked())
	})
}

func TestCloseCountsEachWaiterOnce(t *testing.T) {
	check := func(t *testing.T, path string) {
		lib, err := pysync.Open(path)
		require.NoError(t, err)
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		var held [3]pysync.MutexHandle
		for i := range held {
			held[i] = lib.MutexAt(fresh())
			held[i].Lock()
		}
		waiters := watch.Start(3, func(i int) {
			if i == 0 {
				held[i].Lock()
			} else {
				assert.NoError(t, held[i].LockContext(ctx))
			}
		})
		for _, m := range held {
			untilParked(t, m)
		}
		assert.ErrorContains(t, lib.Close(), ": 3 calls are waiting")
		for _, m := range held {
			m.Unlock()
		}
		watch.Recv(t, "the waiters", waiters)
		assert.NoError(t, lib.Close())
	}
	t.Run("port", func(t *testing.T) { check(t, copyOfReference(t)) })
	need.EachPython(t, func(t *testing.T, p pythons.Python) { check(t, p.Lib) })
}

func TestHostThatStartsAndStopsPythonItself(t *testing.T) {
	eachUnstarted(t, func(t *testing.T, lib *pysync.Library) {
		runtime.LockOSThread()
		for range 2 {
			callC(lib, "Py_InitializeEx", 0)
			assert.NoError(t, runOnMain(lib, isMain))
			state := callC(lib, "PyEval_SaveThread")
			assert.ErrorContains(t, watch.Recv(t, "OnMain", watch.Go(func() error { return runOnMain(lib, "pass") })),
				"only on its main thread")
			require.NoError(t, lib.Run("import atexit; atexit._run_exitfuncs(); atexit._clear()"))

			going := make(chan struct{}, 4)
			callers := watch.Start(4, func(int) {
				err := lib.Run("pass")
				assert.NoError(t, err, "clearing the exit handlers is not the end")
				for going <- struct{}{}; err == nil; {
					err = lib.Run("sum(range(100))")
				}
				assert.ErrorIs(t, err, pysync.ErrNotRunning)
			})
			for range 4 {
				watch.Recv(t, "a goroutine to attach", going)
			}
			callC(lib, "PyEval_RestoreThread", state)
			require.Zero(t, int32(callC(lib, "Py_FinalizeEx")))
			watch.Recv(t, "every goroutine to be refused", callers)
		}
	})
}

var quitter = newHost("quitter", func(lib *pysync.Library) error {
	if err := lib.Initialize(); err != nil {
		return err
	}
	enter := lib.Attach
	if os.Getenv("THREAD") == "main" {
		enter = lib.OnMain
	}
	return enter(func(*pysync.Thread) {
		code := cString("import atexit, sys; atexit.register(print, 'handler'); sys.exit(5)")
		callC(lib, "PyRun_SimpleString", uintptr(unsafe.Pointer(code)))
	})
})

// The C API ends the process for SystemExit, from whichever thread.
func TestPythonMayExitFromInsideAttach(t *testing.T) {
	forPythons(t, func(t *testing.T, p pythons.Python) {
		for _, thread := range []string{"main", "other"} {
			t.Run(thread, func(t *testing.T) {
				if thread != "main" && strings.HasPrefix(p.Name, "3.13") && p.Version != "3.13.0" {
					t.Skip("3.13.15 crashes when it exits on another thread, under a C host too")
				}
				output, end := quitter.run(t, p, "THREAD="+thread)
				assert.Equal(t, "handler\nexit status 5", output+end)
			})
		}
	})
}
