package conformance

import (
	"fmt"
	"time"
	"unsafe"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/check/common/reference"
	"github.com/pysync/pysync/internal/check/threads/port"
	"github.com/pysync/pysync/internal/check/threads/rest"
	"github.com/pysync/pysync/internal/native/binding"
	"github.com/pysync/pysync/internal/native/dl"
	"github.com/pysync/pysync/internal/native/library"
)

// Library returns lib's handles as a Port. It has critical sections only where
// they lock: of the Pythons, in a free-threaded one that has been initialized.
func Library(lib *pysync.Library) (Port, error) { return libraryPort(lib, false) }

// EntryPoints is Library with nothing of Go's in between: each call is the C function
// alone, with no fast path and no guard. It is the way to check a port in a shared library.
func EntryPoints(lib *pysync.Library) (Port, error) { return libraryPort(lib, true) }

// symbolsOf returns a port.Library's Symbol for a shared library.
func symbolsOf(lib *pysync.Library, traits binding.Traits) func(name string) uintptr {
	// A Python's version says which of these have the known signature; the name does not.
	barred := map[string]bool{"_PyMutex_LockTimed": !traits.TimedLock, "_PyMutex_TryUnlock": !traits.TryUnlock}
	return func(name string) uintptr {
		if barred[name] {
			return 0
		}
		address, _ := lib.Symbol(name) // it is 0 if that fails
		return address
	}
}

// libraryPort is Library, but if direct is set, each call is C's entry point
// alone, so that no path in Go can stand in for C.
func libraryPort(lib *pysync.Library, direct bool) (Port, error) {
	follows, err := reference.Follows(lib)
	if err != nil {
		return Port{}, err
	}
	p := Port{
		Name: lib.String(), Follows: follows.String(), library: port.Library{ID: lib.String() + lib.Path()},
		Guarded: !direct,
	}
	lockTimed, _ := lib.Symbol("_PyRecursiveMutex_LockTimed") // these came with 3.14, and may not be exported
	tryUnlock, _ := lib.Symbol("_PyRecursiveMutex_TryUnlock")
	engine := library.Of(lib).Native
	if engine != nil {
		calls := engine.Calls()
		threads, err := rest.NewThreads(calls.Sleepers)
		if err != nil {
			return Port{}, fmt.Errorf("%s: %w", lib.Path(), err)
		}
		p.library.Unexported = map[string][]string{}
		for capability, symbols := range engine.Unexported {
			if symbols != nil && capability != binding.CapThreads { // which the suite knows only as a part of sections
				p.library.Unexported[string(capability)] = symbols
			}
		}
		if library.Of(lib).Opened != nil {
			p.library.Symbol = symbolsOf(lib, engine.Traits)
			widen := p.library.Symbol("pysync_widen")
			if widen != 0 {
				p.library.Widen = func(on uintptr) { dl.Call(widen, on) }
			}
		}
		traits, level := engine.Traits, ", Go wrappers"
		if direct {
			traits.Bare, level = true, ", C entry points"
		}
		inside := library.New(binding.New(watchedOnce{calls, threads}, traits), library.Of(lib).About)
		lib = new(pysync.Library)
		*library.Of(lib) = *inside
		p.Sleepers, p.library.Threads = threads.Sleepers, threads
		p.library.Complaints, p.library.OSThreadIDs = calls.Faults, direct && engine.OSThreadIDs
		p.Name += level
	}

	has := func(c pysync.Capability) bool { return lib.Require(c) == nil }
	p.Mutex = func(at unsafe.Pointer) Mutex { return lib.MutexAt(at) }
	if !has(pysync.CapTimedLock) {
		p.Mutex = func(at unsafe.Pointer) Mutex { return struct{ Mutex }{lib.MutexAt(at)} }
	}
	if has(pysync.CapEvent) {
		p.Event = func(at unsafe.Pointer) Event { return lib.EventAt(at) }
	}
	if has(pysync.CapOnce) {
		p.OnceFlag = func(at unsafe.Pointer) OnceFlag { return lib.OnceFlagAt(at) }
	}
	if has(pysync.CapRWMutex) {
		p.RWMutex = func(at unsafe.Pointer) RWMutex { return lib.RWMutexAt(at) }
		if direct || !has(pysync.CapParkingLot) {
			p.RWMutex = func(at unsafe.Pointer) RWMutex { return struct{ RWMutex }{lib.RWMutexAt(at)} }
		}
	}
	if has(pysync.CapRecursive) {
		p.RecursiveMutex = func(at unsafe.Pointer) RecursiveMutex {
			m := lib.RecursiveMutexAt(at)
			switch {
			case !direct:
				return m
			case lockTimed == 0 || tryUnlock == 0:
				return struct{ RecursiveMutex }{m}
			}
			return timedInC{m, at, lockTimed, tryUnlock}
		}
	}
	if has(pysync.CapSeqLock) {
		p.SeqLock = func(at unsafe.Pointer) SeqLock { return lib.SeqLockAt(at) }
	}
	if has(pysync.CapRawMutex) {
		p.RawMutex = func(at unsafe.Pointer) RawMutex { return lib.RawMutexAt(at) }
	}
	if has(pysync.CapParkingLot) {
		p.ParkingLot = libraryLot{lib}
	}
	sectionsLock := !lib.IsPython() || lib.FreeThreaded()
	if sectionsLock && has(pysync.CapSections) &&
		lib.Attach(func(*pysync.Thread) {}) == nil {
		p.WithThread = func(fn func(Thread)) {
			err := lib.Attach(func(t *pysync.Thread) { fn(libraryThread{t}) })
			if err != nil {
				panic(err)
			}
		}
	}
	return p, nil
}

// watchedOnce shows threads the one call that waits on another goroutine than its caller's.
type watchedOnce struct {
	binding.Calls
	threads *rest.Threads
}

func (w watchedOnce) OnceCall(t *binding.Thread, o *uint8, callback uintptr) {
	defer w.threads.Enter()()
	w.Calls.OnceCall(t, o, callback)
}

// A timedInC has C's timed lock and try-unlock, in place of the handle's, which may be Go. It knows
// its owner by OS thread, whatever the Ident.
type timedInC struct {
	RecursiveMutex
	at                   unsafe.Pointer
	lockTimed, tryUnlock uintptr
}

func (m timedInC) LockTimed(_ pysync.Ident, timeout time.Duration, flags pysync.LockFlags) pysync.LockStatus {
	return pysync.LockStatus(int32(dl.Call(m.lockTimed, uintptr(m.at), uintptr(timeout), uintptr(flags))))
}

func (m timedInC) TryUnlock(pysync.Ident) bool {
	return int32(dl.Call(m.tryUnlock, uintptr(m.at))) == 0
}

type libraryLot struct{ *pysync.Library }

func (l libraryLot) Park(addr unsafe.Pointer, size uintptr, expected uint64, timeout time.Duration,
	arg any) pysync.ParkStatus {
	switch size {
	case 1:
		return pysync.ParkIfEqualIn(l.Library, nil, (*uint8)(addr), uint8(expected), timeout, arg, false)
	case 2:
		return pysync.ParkIfEqualIn(l.Library, nil, (*uint16)(addr), uint16(expected), timeout, arg, false)
	case 4:
		return pysync.ParkIfEqualIn(l.Library, nil, (*uint32)(addr), uint32(expected), timeout, arg, false)
	default:
		return pysync.ParkIfEqualIn(l.Library, nil, (*uint64)(addr), expected, timeout, arg, false)
	}
}

type libraryThread struct{ *pysync.Thread }

func (t libraryThread) Begin(a, b Mutex) (end func()) {
	var section pysync.CriticalSection
	if b == nil {
		section.BeginAt(t.Thread, a.(pysync.MutexHandle))
	} else {
		section.Begin2At(t.Thread, a.(pysync.MutexHandle), b.(pysync.MutexHandle))
	}
	return func() { section.End(t.Thread) }
}

func (t libraryThread) LockTimed(m Mutex, timeout time.Duration, flags pysync.LockFlags) pysync.LockStatus {
	return m.(pysync.MutexHandle).LockTimedAs(t.Thread, timeout, flags)
}

func (t libraryThread) WaitTimed(e Event, timeout time.Duration, detach bool) bool {
	return e.(pysync.EventHandle).WaitTimedAs(t.Thread, timeout, detach)
}
