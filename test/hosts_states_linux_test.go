package test

import (
	"fmt"
	"os"
	"runtime"
	"syscall"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/dev/need"
	"github.com/pysync/pysync/internal/dev/pythons"
	"github.com/pysync/pysync/internal/dev/watch"
	"github.com/pysync/pysync/internal/native/dl"
)

// stateID returns the number that Python gave to the thread state of an Attach. No two states share one.
func stateID(t *testing.T, lib *pysync.Library) (id uintptr) {
	attach(t, lib, func(*pysync.Thread) { id = callC(lib, "PyThreadState_GetID", callC(lib, "PyThreadState_Get")) })
	return id
}

const cleanState = `
import _asyncio, contextvars, ctypes, decimal, gc, sys, threading, weakref
api, local, variable = ctypes.pythonapi, threading.local(), contextvars.ContextVar("variable")
api.PyThreadState_GetDict.restype = ctypes.c_void_p
made = weakref.WeakSet()

class Thing:
    def __init__(self): made.add(self)
    def __call__(self, *arguments): pass

class Stubborn(Thing):
    def __del__(self): local.again = Thing(); variable.set(Thing())

def state_dict():
    return ctypes.cast(api.PyThreadState_GetDict(), ctypes.py_object).value

def assert_clean():
    assert sys.exception() is None and "key" not in state_dict()
    assert (sys.gettrace(), sys.getprofile(), sys.get_coroutine_origin_tracking_depth()) == (None, None, 0)
    assert sys.get_asyncgen_hooks() == (None, None) and _asyncio._get_running_loop() is None
    threading.current_thread(), contextvars.ContextVar("other").set(1)  # which makes a context
    assert (vars(local), variable.get(None), decimal.getcontext().prec) == ({}, None, 28)
    assert threading.current_thread().name != "renamed" and not made
`

func TestAttachKeepsItsStateAndStartsClean(t *testing.T) {
	need.EachPython(t, func(t *testing.T, p pythons.Python) {
		lib, err := pysync.Open(p.Lib)
		require.NoError(t, err)
		require.NoError(t, lib.Initialize())
		runtime.LockOSThread()
		require.NoError(t, lib.Run(cleanState))
		id := stateID(t, lib)
		for _, code := range []string{
			"big = {i: [i] for i in range(300_000)}",
			"local.x = Thing()",
			"local.x = Stubborn()",
			"variable.set(Thing()); variable.get()",
			"decimal.getcontext().prec = 5",
			"state_dict()['key'] = Thing()",
			"sys.set_asyncgen_hooks(Thing(), Thing())",
			"_asyncio._set_running_loop(Thing())",
			"threading.current_thread().name = 'renamed'",
		} {
			require.NoError(t, lib.Run(code), code)
			require.NoError(t, lib.Run("assert_clean()"), code)
			assert.Equal(t, id, stateID(t, lib), code)
			assert.Zero(t, callC(lib, "PyGILState_GetThisThreadState"), "another binding would get the state")
		}

		var ident uintptr
		attach(t, lib, func(*pysync.Thread) {
			ident = callC(lib, "PyThread_get_thread_ident")
			callC(lib, "PyErr_SetHandledException", callC(lib, "PyObject_CallNoArgs", builtin(lib, "KeyError")))
			callC(lib, "PyThreadState_SetAsyncExc", ident, builtin(lib, "KeyError"))
			callC(lib, "PyErr_SetNone", builtin(lib, "KeyError"))
		})
		attach(t, lib, func(*pysync.Thread) { assert.Zero(t, callC(lib, "PyErr_Occurred")) })
		require.NoError(t, lib.Run("assert_clean()"))
		require.NoError(t, lib.OnMain(func(*pysync.Thread) {
			assert.EqualValues(t, 1, int32(callC(lib, "PyThreadState_SetAsyncExc", ident, builtin(lib, "KeyError"))))
		}))
		require.NoError(t, lib.Run("assert_clean()"), "an exception that was sent to the idle thread")
		assert.Equal(t, id, stateID(t, lib))

		require.NoError(t, runOnMain(lib, "threading.settrace_all_threads(lambda *_: None); sys.settrace(None)"))
		for _, code := range []string{
			"pass", "sys.settrace(Thing())", "sys.setprofile(Thing())", "sys.set_coroutine_origin_tracking_depth(3)",
		} {
			require.NoError(t, lib.Run(code), code)
			require.NoError(t, lib.Run("assert_clean()"), code)
		}
		assert.Equal(t, stateID(t, lib), stateID(t, lib), "a state that could not be emptied is replaced")
	}, "3.13.0t", "3.14.0t") // patch releases move the private part of a state
}

// builtin returns a built-in exception class.
func builtin(lib *pysync.Library, name string) uintptr {
	address, err := lib.Symbol("PyExc_" + name)
	if err != nil {
		panic(err)
	}
	return *(*uintptr)(dl.Pointer(address))
}

// runAndEndThreads runs code on new OS threads that then end, and returns their ids.
func runAndEndThreads(t *testing.T, lib *pysync.Library, n int, code string) []int {
	ids := make([]int, n)
	watch.All(t, n, func(i int) {
		runtime.LockOSThread()
		ids[i] = syscall.Gettid()
		assert.NoError(t, lib.Run(code))
	})
	return ids
}

func untilEnded(t *testing.T, ids []int) {
	watch.Until(t, "the threads to end", func() bool {
		for _, id := range ids {
			_, err := os.Stat(fmt.Sprint("/proc/self/task/", id))
			if err == nil && id != os.Getpid() { // Go parks the first thread instead
				return false
			}
		}
		return true
	})
}

func TestStatesOfThreadsThatEndAreFreed(t *testing.T) {
	need.EachPython(t, func(t *testing.T, p pythons.Python) {
		lib, err := pysync.Open(p.Lib)
		require.NoError(t, err)
		runtime.LockOSThread()
		var main uintptr
		for _, life := range []struct{ start, stop func() }{
			{func() { require.NoError(t, lib.Initialize()) }, func() { require.NoError(t, lib.Finalize()) }},
			{
				func() { callC(lib, "Py_InitializeEx", 0); main = callC(lib, "PyEval_SaveThread") },
				func() { callC(lib, "PyEval_RestoreThread", main); callC(lib, "Py_FinalizeEx") },
			},
		} {
			life.start()
			require.NoError(t, lib.Run(`
import sys
made, freed = [], []
class Made:
    def __del__(self): freed.append(repr([[[1]]]))`))
			var ids []int
			for range 3 {
				ids = append(ids, runAndEndThreads(t, lib, 8, "made.append(Made())")...)
				// Without a GIL, the freeing is left to the state that made them.
				require.NoError(t, lib.Run("made.clear()"))
			}
			untilEnded(t, ids)
			untilPython(t, lib, "len(sys._current_exceptions()) <= 6 and len(freed) >= 23")

			ids = runAndEndThreads(t, lib, 4, "pass")
			life.stop()
			untilEnded(t, ids)
		}
	}, "3.14.0t") // whose atexit hides a stop
}

// Without a GIL, Python stops every thread when its table of states is full, and one of them cannot stop.
func TestIdleStatesDoNotMakeAnAttachWaitForAnother(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		if !lib.FreeThreaded() {
			return
		}
		done := make(chan struct{})
		defer close(done)
		attach(t, lib, func(*pysync.Thread) {
			for range 40 {
				attached := make(chan error)
				go func() {
					runtime.LockOSThread()
					attached <- lib.Attach(func(*pysync.Thread) {})
					<-done
				}()
				assert.NoError(t, watch.Recv(t, "the first Attach of a thread", attached))
			}
		})
	})
}

// Its state would keep such a thread from ending, and the joiner may have the GIL.
func TestThreadThatCStartedCanBeJoined(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		ran, thread := make(chan error), new(uintptr)
		body := dl.Callback(func(uintptr) uintptr { ran <- lib.Run("pass"); return 0 })
		require.Zero(t, int32(callC(lib, "pthread_create", uintptr(unsafe.Pointer(thread)), 0, body, 0)))
		require.NoError(t, watch.Recv(t, "the thread", ran))
		require.NoError(t, lib.Run(fmt.Sprintf("import sys; assert %d not in sys._current_exceptions()", *thread)))
		watch.Recv(t, "the join", start(func() {
			attach(t, lib, func(*pysync.Thread) { callC(lib, "pthread_join", *thread, 0) })
		}))
	})
}
