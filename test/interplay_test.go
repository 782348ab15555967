package test

import (
	"context"
	"runtime"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/check/threads/rest"
	"github.com/pysync/pysync/internal/core/race"
	"github.com/pysync/pysync/internal/dev/need"
	"github.com/pysync/pysync/internal/dev/watch"
)

// In these tests the host, or Python, changes the thread state behind Go's back.

func TestWaitWithoutAThreadAfterTheHostHasDetached(t *testing.T) {
	eachLoaded(t, func(t *testing.T, lib *pysync.Library) {
		defer takeAllThreads(t, lib)()
		m := lib.MutexAt(fresh())
		m.Lock()
		ended := start(func() {
			attach(t, lib, func(thread *pysync.Thread) {
				var section pysync.CriticalSection
				section.BeginAt(thread, lib.MutexAt(fresh()))
				state := callC(lib, "PyEval_SaveThread")
				m.Lock()
				assert.False(t, isAttached(lib))
				callC(lib, "PyEval_RestoreThread", state)
				section.End(thread)
			})
		})
		untilWaiting(t, allThreads+1)
		m.Unlock()
		watch.Recv(t, "the waiter", ended)
	})
}

func TestOurSectionMayBeSuspendedBeneathOneOfPythons(t *testing.T) {
	eachLoaded(t, func(t *testing.T, lib *pysync.Library) {
		ours, theirs, object := lib.MutexAt(fresh()), fresh(), fresh()
		attach(t, lib, func(thread *pysync.Thread) {
			var section pysync.CriticalSection
			section.BeginAt(thread, ours)
			callC(lib, "PyCriticalSection_Begin", uintptr(theirs), uintptr(object))
			callC(lib, "PyEval_RestoreThread", callC(lib, "PyEval_SaveThread"))
			assert.False(t, ours.IsLocked())
			assert.NotPanics(t, func() { lib.EventAt(fresh()).WaitTimed(1, true) })
			callC(lib, "PyCriticalSection_End", uintptr(theirs))
			section.End(thread)
		})
		runtime.KeepAlive(object)
	})
}

func TestOneLibrarysGILDoesNotHoldUpAnother(t *testing.T) {
	eachPython(t, func(t *testing.T, python *pysync.Library) {
		port := need.Shared(t)
		var queue <-chan struct{}
		attach(t, python, func(*pysync.Thread) {
			const many = 100
			queue = watch.Start(many, func(int) { attach(t, python, func(*pysync.Thread) {}) })
			if !python.FreeThreaded() {
				watch.Until(t, "the way in to be full", func() bool {
					return new(rest.Dump).Sleepers("pysync.(*Library).Attach", "runScope") >= many/2
				})
			}
			attach(t, port, func(*pysync.Thread) {})
		})
		watch.Recv(t, "the queue", queue)
	})
}

func TestSectionThatIsStillWaitingCannotBeBegunAgain(t *testing.T) {
	var m, other pysync.Mutex
	var section pysync.CriticalSection
	var first, second pysync.Thread
	if race.Enabled {
		t.Skip("this misuse is a data race too")
	}
	m.Lock()
	begun := start(func() { section.Begin(&first, &m) })
	untilParked(t, &m)
	panics(t, "already begun", func() { section.Begin(&second, &other) })
	m.Unlock()
	watch.Recv(t, "the first Begin", begun)
	section.End(&first)
	assert.Zero(t, m.Bits()|other.Bits())
}

// closer closes a library at the last moment before a wait.
type closer struct {
	context.Context
	lib *pysync.Library
}

func (c closer) Err() error {
	_ = c.lib.Close()
	return nil
}

func TestCloseJustBeforeAWaitIsAnError(t *testing.T) {
	path := copyOfReference(t)
	for _, wait := range []func(*pysync.Library, unsafe.Pointer) func(context.Context) error{
		func(lib *pysync.Library, at unsafe.Pointer) func(context.Context) error {
			return lib.MutexAt(at).LockContext
		},
		func(lib *pysync.Library, at unsafe.Pointer) func(context.Context) error {
			return lib.RWMutexAt(at).LockContext
		},
		func(lib *pysync.Library, at unsafe.Pointer) func(context.Context) error {
			return lib.EventAt(at).WaitContext
		},
	} {
		lib, err := pysync.Open(path)
		require.NoError(t, err)
		contended := uint64(3)
		assert.ErrorIs(t, wait(lib, unsafe.Pointer(&contended))(closer{t.Context(), lib}), pysync.ErrClosed)
	}
}
