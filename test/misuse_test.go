package test

import (
	"fmt"
	"runtime"
	"sync/atomic"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/dev/need"
	"github.com/pysync/pysync/internal/dev/watch"
	"github.com/pysync/pysync/internal/native/library"
)

func panics(t *testing.T, want string, fn func()) {
	t.Helper()
	defer func() {
		t.Helper()
		assert.Contains(t, fmt.Sprint(recover()), want)
	}()
	fn()
}

func assertNoFaultInC(t *testing.T, lib *pysync.Library) {
	t.Helper()
	engine := library.Of(lib).Native
	if engine != nil {
		count, latest := engine.Calls().Faults()
		assert.Zero(t, count, latest)
	}
}

func TestMisusePanicsNamesTheCallAndChangesNothing(t *testing.T) {
	eachLibrary(t, func(t *testing.T, lib *pysync.Library) {
		memory := new([4]uint64)
		at := unsafe.Pointer(memory)
		for want, call := range map[string]func(){
			"Mutex.Unlock: the mutex is not locked":               lib.MutexAt(at).Unlock,
			"RWMutex.Unlock: the mutex is not locked for writing": lib.RWMutexAt(at).Unlock,
			"RWMutex.RUnlock: the mutex is not locked for read":   lib.RWMutexAt(at).RUnlock,
			"SeqLock.UnlockWrite: no write":                       lib.SeqLockAt(at).UnlockWrite,
			"SeqLock.AbandonWrite: no write":                      lib.SeqLockAt(at).AbandonWrite,
			"RecursiveMutex.Unlock: the mutex is not held":        func() { lib.RecursiveMutexAt(at).Unlock(1) },
			"RecursiveMutex.Unlock: zero Ident":                   func() { lib.RecursiveMutexAt(at).Unlock(0) },
			"RecursiveMutex.Lock: zero Ident":                     func() { lib.RecursiveMutexAt(at).Lock(0) },
			"OnceFlag.Do: nil function":                           func() { _ = lib.OnceFlagAt(at).Do(nil) },
			"Library.Attach: nil function":                        func() { _ = lib.Attach(nil) },
			"Library.MutexAt: nil or misaligned":                  func() { lib.MutexAt(nil) },
			"Library.RWMutexAt: nil or misaligned":                func() { lib.RWMutexAt(unsafe.Add(at, 2)) },
			"ParkIfEqual: nil or misaligned": func() {
				pysync.ParkIfEqualIn(lib, nil, (*uint32)(nil), 0, -1, nil, false)
			},
			"CriticalSection.BeginAt: nil Thread": func() {
				new(pysync.CriticalSection).BeginAt(nil, lib.MutexAt(at))
			},
			"CriticalSection.Begin: nil Mutex": func() {
				new(pysync.CriticalSection).Begin(new(pysync.Thread), nil)
			},
			"CriticalSection.End: not the thread's innermost": func() {
				new(pysync.CriticalSection).End(new(pysync.Thread))
			},
			"BeginObject: the Thread did not come from": func() {
				new(pysync.CriticalSection).BeginObject(new(pysync.Thread), at)
			},
			"Thread.Detach: nil function":              func() { new(pysync.Thread).Detach(nil) },
			"Thread.Suspend: nil Thread":               (*pysync.Thread)(nil).Suspend,
			"Mutex.Unlock: the mutex is not":           new(pysync.Mutex).Unlock,
			"RawMutex.Unlock: the mutex is not locked": new(pysync.RawMutex).Unlock,
		} {
			panics(t, want, call)
			assert.Zero(t, *memory, want)
		}
		assertNoFaultInC(t, lib)
	})
}

// In C the loser of this race is a fatal error.
func TestRacingUnlocksLetExactlyOneWin(t *testing.T) {
	eachLibrary(t, func(t *testing.T, lib *pysync.Library) {
		for range 500 {
			m := lib.MutexAt(fresh())
			m.Lock()
			m.LockTimed(1, 0) // leaves the parked bit, so that the unlock goes to C
			var won atomic.Int32
			watch.All(t, 3, func(int) {
				defer func() { _ = recover() }()
				m.Unlock()
				won.Add(1)
			})
			assert.EqualValues(t, 1, won.Load())
		}
		assertNoFaultInC(t, lib)
	})
}

func TestSectionWhoseMutexWasUnlockedPanicsInGo(t *testing.T) {
	eachLibrary(t, func(t *testing.T, lib *pysync.Library) {
		m := lib.MutexAt(fresh())
		if lib.IsPython() && !lib.FreeThreaded() {
			t.Skip("under a GIL a section locks nothing")
		}
		panics(t, "CriticalSection.End: the mutex of an active critical section has been unlocked", func() {
			attach(t, lib, func(thread *pysync.Thread) {
				var section pysync.CriticalSection
				section.BeginAt(thread, m)
				m.Unlock()
				panics(t, "Thread.Suspend", thread.Suspend)
				panics(t, "Event.WaitTimed", func() { lib.EventAt(fresh()).WaitTimedAs(thread, 1, true) })
				section.End(thread)
			})
		})
		assert.Zero(t, m.Bits())
		assertNoFaultInC(t, lib)
	})
}

func TestAttachTidiesUp(t *testing.T) {
	eachLibrary(t, func(t *testing.T, lib *pysync.Library) {
		m := lib.MutexAt(fresh())
		leave := func(how func(*pysync.Thread)) func() {
			return func() {
				attach(t, lib, func(thread *pysync.Thread) {
					new(pysync.CriticalSection).BeginAt(thread, m)
					how(thread)
				})
			}
		}
		panics(t, "Library.Attach: the function returned detached, or with a critical section open",
			leave(func(*pysync.Thread) {}))
		assert.Zero(t, m.Bits())
		panics(t, "boom", leave(func(thread *pysync.Thread) { thread.Suspend(); panic("boom") }))
		assert.Zero(t, m.Bits())
		watch.Recv(t, "Goexit", start(leave(func(*pysync.Thread) { runtime.Goexit() })))
		assert.Zero(t, m.Bits())
		assertNoFaultInC(t, lib)
	})
}

func TestThreadIsRefusedOutsideItsLibraryAndScope(t *testing.T) {
	lib := need.Shared(t)
	m := lib.MutexAt(fresh())
	panics(t, "belongs to another library", func() { m.LockAs(new(pysync.Thread)) })
	var leaked *pysync.Thread
	attach(t, lib, func(thread *pysync.Thread) {
		leaked = thread
		panics(t, "belongs to another library", func() { new(pysync.Mutex).LockAs(thread) })
		panics(t, "different libraries", func() {
			new(pysync.CriticalSection).Begin2At(thread, m, pysync.Default().MutexAt(fresh()))
		})
		watch.Recv(t, "another goroutine", start(func() { panics(t, "outside the function", thread.Suspend) }))
	})
	panics(t, "outside the function", leaked.Suspend)
	assert.Zero(t, m.Bits())
}
