package test

import (
	"context"
	"errors"
	"reflect"
	"runtime"
	"strings"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/cpython"
	"github.com/pysync/pysync/internal/core/race"
	"github.com/pysync/pysync/internal/core/waitq"
	"github.com/pysync/pysync/internal/dev/need"
	"github.com/pysync/pysync/internal/dev/watch"
	"github.com/pysync/pysync/internal/native/library"
	"github.com/pysync/pysync/pure"
)

func signatures(value any) map[string]string {
	all := map[string]string{}
	v := reflect.ValueOf(value)
	for i := range v.NumMethod() {
		all[v.Type().Method(i).Name] = strings.ReplaceAll(v.Method(i).Type().String(), "pysync.", "pure.")
	}
	return all
}

func TestTypesMatchPureAndTheirHandles(t *testing.T) {
	for _, same := range [][3]any{
		{new(pure.Mutex), new(pysync.Mutex), pysync.MutexHandle{}},
		{new(pure.Event), new(pysync.Event), pysync.EventHandle{}},
		{new(pure.OnceFlag), new(pysync.OnceFlag), pysync.OnceFlagHandle{}},
		{new(pure.RWMutex), new(pysync.RWMutex), pysync.RWMutexHandle{}},
		{new(pure.RecursiveMutex), new(pysync.RecursiveMutex), pysync.RecursiveMutexHandle{}},
		{new(pure.SeqLock), new(pysync.SeqLock), pysync.SeqLockHandle{}},
		{new(pure.RawMutex), new(pysync.RawMutex), pysync.RawMutexHandle{}},
	} {
		twin, ours := reflect.TypeOf(same[0]).Elem(), reflect.TypeOf(same[1]).Elem()
		assert.Equal(t, twin.Size(), ours.Size(), ours)
		assert.Equal(t, twin.Align(), ours.Align(), ours)
		assert.Equal(t, signatures(same[0]), signatures(same[1]), ours)
		assert.Equal(t, signatures(same[0]), signatures(same[2]), ours)
	}
	twinThread := signatures(new(pure.Thread))
	delete(twinThread, "Follow") // a library's threads are of that library's version
	assert.Equal(t, twinThread, signatures(new(pysync.Thread)))
	assert.Subset(t, signatures(new(pysync.CriticalSection)), signatures(new(pure.CriticalSection)))
}

func TestDefaultIsCompiledWhereThatIsBuiltIn(t *testing.T) {
	lib, err := pysync.Compiled()
	if err == nil {
		assert.Same(t, lib, pysync.Default())
		assert.Equal(t, "compiled", lib.Name())
	} else {
		assert.ErrorIs(t, err, pysync.ErrNotCompiled)
		assert.ErrorContains(t, err, "pysync fetch")
		assert.Equal(t, "twin "+cpython.Reference().Version, pysync.Default().String())
	}
	assert.Empty(t, pysync.Default().Missing())
	assert.NoError(t, pysync.Default().Close())
	_, err = pysync.Default().Symbol("PyMutex_Lock")
	assert.ErrorIs(t, err, errors.ErrUnsupported)
	assert.ErrorIs(t, pysync.Default().Initialize(), errors.ErrUnsupported)
}

func TestCompiledEngineIsBuiltFromTheFetchedFiles(t *testing.T) {
	lib := need.Compiled(t)
	release, err := cpython.Identify("../cpython/src")
	require.NoError(t, err)
	assert.Equal(t, release.Version, lib.Version())
}

func TestZeroValuesWalkThroughTheirStates(t *testing.T) {
	done, cancel := context.WithCancel(t.Context())
	cancel()
	var thread pysync.Thread

	var m pysync.Mutex
	m.Lock()
	assert.True(t, m.IsLocked())
	assert.False(t, m.TryLock())
	assert.Equal(t, pysync.LockFailure, m.LockTimed(time.Microsecond, pysync.LockDetach|pysync.LockHandleSignals))
	assert.EqualValues(t, 3, m.Bits())
	assert.ErrorIs(t, m.LockContext(done), context.Canceled)
	m.Unlock()
	assert.False(t, m.TryUnlock())
	assert.NoError(t, m.LockContextAs(t.Context(), &thread))
	assert.True(t, m.TryUnlock())

	var e pysync.Event
	assert.False(t, e.WaitTimed(time.Microsecond, true))
	assert.ErrorIs(t, e.WaitContext(done), context.Canceled)
	assert.EqualValues(t, 2, e.Bits())
	e.Notify()
	e.Wait()
	assert.True(t, e.IsSet())
	assert.NoError(t, e.WaitContext(done))

	var o pysync.OnceFlag
	assert.Equal(t, assert.AnError, o.Do(func() error { return assert.AnError }))
	assert.False(t, o.Done())
	assert.NoError(t, o.Do(func() error { return nil }))
	assert.EqualValues(t, 4, o.Bits())

	var rw pysync.RWMutex
	rw.RLocker().Lock()
	assert.True(t, rw.TryRLock())
	assert.NoError(t, rw.RLockContext(t.Context()))
	assert.False(t, rw.TryLock())
	assert.EqualValues(t, 12, rw.Bits())
	rw.RLocker().Unlock()
	rw.RUnlock()
	rw.RUnlock()
	rw.Lock()
	assert.False(t, rw.TryRLock())
	rw.Unlock()
	assert.ErrorIs(t, rw.LockContext(done), context.Canceled)
	assert.Zero(t, rw.Bits())

	var r pysync.RecursiveMutex
	id := pysync.NewIdent()
	r.Lock(id)
	r.Lock(id)
	r.Unlock(id)
	assert.True(t, r.IsLockedBy(id))
	r.Unlock(id)
	assert.False(t, r.IsLockedBy(id))

	var s pysync.SeqLock
	begun := s.BeginRead()
	s.LockWrite()
	s.AbandonWrite()
	assert.True(t, s.EndRead(begun))
	s.LockWrite()
	s.UnlockWrite()
	assert.False(t, s.EndRead(begun))
	assert.False(t, s.AfterFork())
	assert.EqualValues(t, 2, s.Bits())

	var raw pysync.RawMutex
	raw.Lock()
	assert.EqualValues(t, 1, raw.Bits())
	raw.Unlock()
	assert.Zero(t, raw.Bits())

	var other pysync.Mutex
	var section pysync.CriticalSection
	section.Begin2(&thread, &other, &m)
	thread.Detach(func() { assert.False(t, m.IsLocked() || other.IsLocked()) })
	assert.True(t, m.IsLocked() && other.IsLocked())
	section.End(&thread)
	assert.False(t, m.IsLocked() || other.IsLocked())

	word := uint16(7)
	assert.Equal(t, pysync.ParkAgain, pysync.ParkIfEqual(&word, 8, -1, nil, false))
	parked := watch.Go(func() pysync.ParkStatus { return pysync.ParkIfEqual(&word, 7, -1, "me", false) })
	watch.Until(t, "the waiter", func() (found bool) {
		pysync.Unpark(unsafe.Pointer(&word), func(arg any, _ bool) { found = arg == "me" })
		return found
	})
	assert.Equal(t, pysync.ParkOK, watch.Recv(t, "the park to end", parked))
}

// Under -race this also shows that no engine causes a false report.
func TestLocksGuardPlainMemory(t *testing.T) {
	eachLibrary(t, func(t *testing.T, lib *pysync.Library) {
		var packed struct {
			before  uint8
			mutex   uint8
			after   uint8
			counter int
		}
		m, rw := lib.MutexAt(unsafe.Pointer(&packed.mutex)), lib.RWMutexAt(fresh())
		var written int
		watch.All(t, 8, func(int) {
			for round := range 1000 {
				m.Lock()
				packed.before, packed.after, packed.counter = packed.before+1, packed.after+1, packed.counter+1
				if round%16 == 0 {
					runtime.Gosched()
				}
				m.Unlock()
				rw.Lock()
				written++
				rw.Unlock()
				rw.RLock()
				assert.Positive(t, written)
				rw.RUnlock()
			}
		})
		assert.Equal(t, 8000, packed.counter)
		assert.Equal(t, 8000, written)
		assert.EqualValues(t, 8000%256, packed.before)
		assert.EqualValues(t, 8000%256, packed.after)
	})
}

// gh-135641, on the zero-value type and at exactly that distance.
func TestMutexes257BytesApartShareABucket(t *testing.T) {
	all := new([258]pysync.Mutex)
	a, b := &all[0], &all[257]
	a.Lock()
	b.Lock()
	gotA, gotB := start(a.Lock), start(b.Lock)
	watch.Until(t, "both to be queued", func() bool {
		engine := library.Of(pysync.Default()).Native
		if engine != nil {
			sleepers, _ := engine.Calls().Sleepers()
			return sleepers == 2
		}
		return waitq.Queued(all) == 2
	})
	a.Unlock()
	watch.Recv(t, "a's waiter", gotA)
	assert.EqualValues(t, 3, a.Bits(), "the stray parked bit")
	a.Unlock()
	b.Unlock()
	watch.Recv(t, "b's waiter", gotB)
	b.Unlock()
	assert.Zero(t, a.Bits()|b.Bits())
}

// gopy 83: a lock declared as a local keeps its address while stacks move.
func TestLocalLockSurvivesStackGrowthAndCollection(t *testing.T) {
	var grow func(depth int, then func())
	grow = func(depth int, then func()) {
		var ballast [256]byte
		if depth == 0 {
			then()
			return
		}
		grow(depth-1, then)
		runtime.KeepAlive(ballast)
	}
	watch.All(t, 8, func(int) {
		var holder struct {
			pointer *int // makes cgo look for Go pointers
			thread  pysync.Thread
			section pysync.CriticalSection
			mutex   pysync.Mutex
		}
		var local pysync.Mutex
		holder.pointer = new(int)
		holder.section.Begin(&holder.thread, &local)
		holder.mutex.Lock()
		grow(2000, runtime.GC)
		assert.Equal(t, pysync.LockFailure,
			holder.mutex.LockTimedAs(&holder.thread, time.Millisecond, pysync.LockDetach))
		grow(8000, runtime.GC)
		assert.True(t, local.IsLocked())
		holder.section.End(&holder.thread)
		assert.Zero(t, local.Bits())
	})
}

func TestUncontendedCallsDoNotAllocate(t *testing.T) {
	if race.Enabled {
		t.Skip("under -race every call goes to C")
	}
	eachEngine(t, func(t *testing.T, lib *pysync.Library) {
		m, h, rw := new(pysync.Mutex), lib.MutexAt(fresh()), lib.RWMutexAt(fresh())
		assert.Zero(t, testing.AllocsPerRun(100, func() {
			m.Lock()
			m.Unlock()
			h.Lock()
			h.Unlock()
			rw.RLock()
			rw.RUnlock()
		}))
	})
}
