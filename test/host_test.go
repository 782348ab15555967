package test

import (
	"runtime"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/dev/need"
	"github.com/pysync/pysync/internal/dev/pythons"
	"github.com/pysync/pysync/internal/dev/watch"
	"github.com/pysync/pysync/internal/native/binding"
	"github.com/pysync/pysync/internal/native/dl"
)

// go-python3 20, gopy 361
func TestAttachKeepsOneOSThreadAndUnwinds(t *testing.T) {
	eachLoaded(t, func(t *testing.T, lib *pysync.Library) {
		m, count := lib.MutexAt(fresh()), 0
		watch.All(t, 64, func(i int) {
			defer func() { assert.Equal(t, i == 13, recover() == "boom") }()
			attach(t, lib, func(thread *pysync.Thread) {
				self, state := callC(lib, "pthread_self"), callC(lib, "PyThreadState_GetUnchecked")
				same := func() {
					assert.Equal(t, self, callC(lib, "pthread_self"))
					assert.Equal(t, state, callC(lib, "PyThreadState_GetUnchecked"))
				}
				runtime.Gosched()
				same()
				thread.Detach(func() {
					assert.False(t, isAttached(lib))
					time.Sleep(time.Millisecond) // a chance for Go to move the goroutine
					attach(t, lib, func(*pysync.Thread) { same() })
					assert.False(t, isAttached(lib))
				})
				attach(t, lib, func(inner *pysync.Thread) {
					var section pysync.CriticalSection
					section.BeginAt(inner, m)
					count++
					if i == 13 {
						panic("boom")
					}
					section.End(inner)
				})
				same()
			})
		})
		assert.Equal(t, 64, count)
		assert.Zero(t, m.Bits())
		if lib.IsPython() {
			assert.NoError(t, lib.Finalize())
		}
	})
}

// go-python3 49, gh-87135
func TestAttachFollowsTheInterpretersLife(t *testing.T) {
	need.EachPython(t, func(t *testing.T, p pythons.Python) {
		lib, err := pysync.Open("")
		require.NoError(t, err)
		never := func(*pysync.Thread) { t.Error("attached") }
		assert.ErrorIs(t, lib.Attach(never), pysync.ErrNotRunning)
		assert.ErrorIs(t, lib.Finalize(), pysync.ErrNotRunning)

		require.NoError(t, lib.Initialize())
		watch.Recv(t, "another goroutine to attach", start(func() {
			runPython(t, lib,
				"import signal; assert signal.getsignal(signal.SIGPIPE) != signal.SIG_IGN, 'Python took the signals'")
			attach(t, lib, func(thread *pysync.Thread) {
				assert.ErrorIs(t, lib.Finalize(), pysync.ErrBusy)
				thread.Detach(func() { assert.ErrorIs(t, lib.Finalize(), pysync.ErrBusy) })
			})
		}))

		require.NoError(t, lib.Finalize())
		assert.ErrorIs(t, lib.Attach(never), pysync.ErrNotRunning)
		m := lib.MutexAt(fresh())
		m.Lock()
		assert.Equal(t, pysync.LockFailure, m.LockTimed(time.Millisecond, pysync.LockDetach), "the locks outlive it")
		assert.Equal(t, p.FreeThreaded, lib.FreeThreaded())
	})
}

func TestAttachRacesFinalize(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		callers := watch.Start(4, func(int) {
			for lib.Attach(func(*pysync.Thread) {}) == nil {
				time.Sleep(time.Millisecond) // leaves gaps for Finalize
			}
		})
		watch.Until(t, "Finalize to find a gap", func() bool { return lib.Finalize() == nil })
		watch.Recv(t, "every Attach to be refused", callers)
	})
}

func TestInitializeWithoutAStandardLibraryIsAnError(t *testing.T) {
	need.EachPython(t, func(t *testing.T, p pythons.Python) {
		lib, err := pysync.Open(p.Lib)
		require.NoError(t, err)
		callC(lib, "setenv", uintptr(unsafe.Pointer(cString("PYTHONHOME"))),
			uintptr(unsafe.Pointer(cString(t.TempDir()))), 1)
		err = lib.Initialize()
		assert.ErrorContains(t, err, "PYTHONHOME")
		assert.Equal(t, err, lib.Initialize())
		assert.ErrorIs(t, lib.Attach(func(*pysync.Thread) {}), pysync.ErrNotRunning)
	})
}

// gh-119369, and gh-139116 with detaching: the holder needs Python to itself.
func TestBlockingDetachesOnlyAnAttachedThread(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		for name, within := range map[string]func(fn func()){
			"no thread state": func(fn func()) { fn() },
			"detached":        func(fn func()) { attach(t, lib, func(thread *pysync.Thread) { thread.Detach(fn) }) },
			"attached":        func(fn func()) { attach(t, lib, func(*pysync.Thread) { fn() }) },
			"attached by the host": func(fn func()) {
				runtime.LockOSThread()
				defer runtime.UnlockOSThread()
				defer callC(lib, "PyGILState_Release", callC(lib, "PyGILState_Ensure"))
				fn()
			},
		} {
			for call, blocker := range blockers(t, lib) {
				if call == "seqlock" {
					continue // as in C, it never detaches
				}
				b, inside := blocker(), make(chan struct{})
				ended := start(func() {
					within(func() {
						state := func() [2]uintptr {
							return [2]uintptr{callC(lib, "PyGILState_GetThisThreadState"),
								callC(lib, "PyThreadState_GetUnchecked")}
						}
						before := state()
						close(inside)
						b.wait(nil)
						assert.Equal(t, before, state(), "%s, %s", name, call)
					})
				})
				watch.Recv(t, name, inside)
				watch.Recv(t, name+", "+call+": Python to run", start(func() {
					runPython(t, lib, "import gc; gc.collect(0)")
				}))
				b.open()
				watch.Recv(t, name+", "+call, ended)
			}
		}
	})
}

// gh-139116 without detaching
func TestWaiterThatKeepsTheGILTimesOut(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		m := lib.MutexAt(fresh())
		m.Lock()
		var holder <-chan struct{}
		attach(t, lib, func(*pysync.Thread) {
			holder = start(func() { runPython(t, lib, "import gc; gc.collect()"); m.Unlock() })
			assert.Equal(t, pysync.LockFailure, m.LockTimed(100*time.Millisecond, 0))
			assert.Equal(t, pysync.LockAcquired, m.LockTimed(watch.Limit, pysync.LockDetach))
		})
		watch.Recv(t, "the holder", holder)
	})
}

func TestSectionOnAnObjectHoldsOffPython(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		runPython(t, lib, "a, b = [], []")
		var appender <-chan struct{}
		attach(t, lib, func(thread *pysync.Thread) {
			a, b := dl.Pointer(global(lib, "a")), dl.Pointer(global(lib, "b"))
			var outer, inner pysync.CriticalSection
			outer.BeginObject(thread, b)
			defer outer.End(thread)
			inner.Begin2Objects(thread, a, a)
			defer inner.End(thread)
			appender = start(func() { runPython(t, lib, "a.append(1)") })
			if lib.FreeThreaded() {
				untilParked(t, lib.MutexAt(unsafe.Add(a, binding.ObjectMutexOffset)))
			} else { // the GIL does the holding, and a section locks nothing
				var section pysync.CriticalSection
				m := lib.MutexAt(fresh())
				section.BeginAt(thread, m)
				assert.Zero(t, m.Bits())
				section.End(thread)
			}
			assert.Zero(t, callC(lib, "PyList_Size", uintptr(a)))
			thread.Detach(func() { watch.Recv(t, "the append", appender) })
			assert.EqualValues(t, 1, callC(lib, "PyList_Size", uintptr(a)))
		})
	})
}

// numpy 9655
func TestSharedExtensionImports(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		runPython(t, lib, "import _ctypes; assert _ctypes.__file__.endswith('.so')")
	})
}

// gh-135099
func TestCloseIsRefusedWhileInUse(t *testing.T) {
	check := func(t *testing.T, path string) {
		lib, err := pysync.Open(path)
		require.NoError(t, err)
		second, err := pysync.Open(path)
		require.NoError(t, err)
		m := lib.MutexAt(fresh())
		m.Lock()
		waiter := start(m.Lock)
		untilParked(t, m)

		require.NoError(t, second.Close(), "deferred to the last user")
		assert.ErrorIs(t, second.Close(), pysync.ErrClosed)
		assert.ErrorIs(t, lib.Close(), pysync.ErrBusy)
		m.Unlock()
		watch.Recv(t, "the waiter", waiter)
		require.NoError(t, lib.Close())

		assert.ErrorIs(t, lib.Attach(func(*pysync.Thread) {}), pysync.ErrClosed)
		_, err = lib.Symbol("PyMutex_Lock")
		assert.ErrorIs(t, err, pysync.ErrClosed)
		assert.PanicsWithError(t, pysync.ErrClosed.Error(), m.Lock)
		assert.ErrorIs(t, m.LockContext(t.Context()), pysync.ErrClosed)
		m.Unlock()

		again, err := pysync.Open(path)
		require.NoError(t, err)
		assert.False(t, again.EventAt(fresh()).WaitTimed(1, false))
	}
	t.Run("port", func(t *testing.T) { check(t, copyOfReference(t)) })
	need.EachPython(t, func(t *testing.T, p pythons.Python) { check(t, p.Lib) })
}
