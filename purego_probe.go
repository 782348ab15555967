package pysync

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pysync/pysync/internal/binding"
	"github.com/pysync/pysync/internal/dl"
)

// The versions of Python 3 whose private lock functions are known.
const (
	oldestMinor = 13
	newestMinor = 15
)

// A symbol is a C function that a capability needs.
type symbol struct {
	name string
	slot *uintptr
	// since is the first known Python whose export of this name may be called;
	// 0 means none. public says that later ones keep its signature too.
	since  int
	public bool
	// needs lists the capabilities that are missing without it.
	needs []Capability
}

func (c *loadedCalls) symbols() []symbol {
	private := func(name string, slot *uintptr, since int, needs ...Capability) symbol {
		return symbol{name, slot, since, false, needs}
	}
	public := func(name string, slot *uintptr, since int, needs ...Capability) symbol {
		return symbol{name, slot, since, true, needs}
	}
	return []symbol{
		public("PyMutex_Lock", &c.mutexLock, 13, CapMutex),
		public("PyMutex_Unlock", &c.mutexUnlock, 13, CapMutex),
		public("PyMutex_IsLocked", &c.mutexIsLocked, 14),
		private("_PyMutex_LockTimed", &c.mutexLockTimed, 14),
		private("_PyMutex_TryUnlock", &c.mutexTryUnlock, 0),

		private("_PyEvent_IsSet", &c.eventIsSet, 13, CapEvent),
		private("_PyEvent_Notify", &c.eventNotify, 13, CapEvent),
		private("PyEvent_Wait", &c.eventWait, 13, CapEvent),
		private("PyEvent_WaitTimed", &c.eventWaitTimed, 13, CapEvent),

		private("_PyOnceFlag_CallOnceSlow", &c.onceCall, 13, CapOnce),

		private("_PyRWMutex_RLock", &c.rwRLock, 13, CapRWMutex),
		private("_PyRWMutex_RUnlock", &c.rwRUnlock, 13, CapRWMutex),
		private("_PyRWMutex_Lock", &c.rwLock, 13, CapRWMutex),
		private("_PyRWMutex_Unlock", &c.rwUnlock, 13, CapRWMutex),

		private("_PyRecursiveMutex_Lock", &c.recursiveLock, 13, CapRecursive),
		private("_PyRecursiveMutex_Unlock", &c.recursiveUnlock, 13, CapRecursive),
		private("_PyRecursiveMutex_IsLockedByCurrentThread", &c.recursiveIsLocked, 13, CapRecursive),

		private("_PySeqLock_LockWrite", &c.seqLockWrite, 13, CapSeqLock),
		private("_PySeqLock_UnlockWrite", &c.seqUnlockWrite, 13, CapSeqLock),
		private("_PySeqLock_AbandonWrite", &c.seqAbandonWrite, 13, CapSeqLock),
		private("_PySeqLock_BeginRead", &c.seqBeginRead, 13, CapSeqLock),
		private("_PySeqLock_EndRead", &c.seqEndRead, 13, CapSeqLock),
		private("_PySeqLock_AfterFork", &c.seqAfterFork, 13, CapSeqLock),

		private("_PyRawMutex_LockSlow", &c.rawLock, 0, CapRawMutex),
		private("_PyRawMutex_UnlockSlow", &c.rawUnlock, 0, CapRawMutex),

		// A once flag's excess waiters park by themselves, so it needs the lot too.
		private("_PyParkingLot_Park", &c.park, 13, CapParkingLot, CapOnce),
		private("_PyParkingLot_Unpark", &c.unpark, 13, CapParkingLot, CapOnce),
		private("_PyParkingLot_UnparkAll", &c.unparkAll, 13, CapParkingLot, CapOnce),
		public("PyTime_MonotonicRaw", &c.monotonic, 13, CapParkingLot, CapOnce),

		public("PyGILState_Ensure", &c.ensure, 13, CapThreads, CapSections),
		public("PyGILState_Release", &c.release, 13, CapThreads, CapSections),
		public("PyGILState_GetThisThreadState", &c.ownState, 13, CapThreads, CapSections),
		public("PyThreadState_GetUnchecked", &c.attachedState, 13, CapThreads, CapSections),
		public("PyEval_SaveThread", &c.saveThread, 13, CapThreads, CapSections),
		public("PyEval_RestoreThread", &c.restoreThread, 13, CapThreads, CapSections),
		public("Py_IsInitialized", &c.isInitialized, 13),
		public("Py_IsFinalizing", &c.isFinalizing, 13),
		public("Py_MakePendingCalls", &c.pendingCalls, 13),

		public("PyCriticalSection_Begin", &c.beginObject, 13),
		public("PyCriticalSection2_Begin", &c.beginObjects, 13),
		public("PyCriticalSection_BeginMutex", &c.beginMutex, 14, CapSections),
		public("PyCriticalSection2_BeginMutex", &c.beginMutexes, 14, CapSections),
		public("PyCriticalSection_End", &c.endOne, 13, CapSections),
		public("PyCriticalSection2_End", &c.endTwo, 13, CapSections),

		private("pysync_sleepers", &c.sleepers, 0),
		private("pysync_faults", &c.faults, 0),
	}
}

// probe finds out what handle is and what it can do, and calls nothing in it
// that changes anything.
func probe(handle dl.Handle) (*object, error) {
	o := &object{handle: handle, calls: &loadedCalls{}, about: about{name: "loaded"}}
	minor, err := o.about.identify(handle)
	if err != nil {
		return nil, err
	}
	c, opaque := o.calls, minor > newestMinor
	missing := map[Capability]bool{}
	for _, s := range c.symbols() {
		// A Python's version says which signatures hold; a name alone does not.
		if !o.about.python || s.since != 0 && s.since <= minor && (s.public || !opaque) {
			*s.slot = handle.Symbol(s.name)
		}
		for _, needed := range s.needs {
			missing[needed] = missing[needed] || *s.slot == 0
		}
	}
	if missing[CapMutex] || opaque && c.mutexIsLocked == 0 {
		return nil, errors.New("not a libpython or a port of its locks: it does not export PyMutex_Lock, PyMutex_Unlock and their kin")
	}
	missing[CapTimedLock] = c.mutexLockTimed == 0 && missing[CapParkingLot]
	if minor == 13 { // it begins a section on a mutex as on the object around it
		missing[CapSections] = missing[CapThreads] || c.beginObject == 0 || c.beginObjects == 0
	}

	o.about.path = handle.FileOf("PyMutex_Lock")
	o.traits = binding.Traits{
		OSThreadIDs: true,
		TimedLock:   c.mutexLockTimed != 0,
		TryUnlock:   c.mutexTryUnlock != 0,
		HasGIL:      o.about.python && !o.about.freeThreaded,
		Opaque:      opaque,
	}
	if !missing[CapThreads] {
		o.traits.Interpreter = c
	}
	for capability, lacks := range missing {
		if lacks {
			o.traits.Missing = append(o.traits.Missing, capability)
		}
	}
	slices.Sort(o.traits.Missing)
	return o, nil
}

// identify fills in a, and returns the minor version of a Python, or else 0.
func (a *about) identify(handle dl.Handle) (minor int, err error) {
	getVersion := handle.Symbol("Py_GetVersion")
	if getVersion == 0 {
		if release := handle.Symbol("pysync_release"); release != 0 {
			a.version = dl.String(dl.Call(release))
		}
		return 0, nil
	}
	banner := dl.String(dl.Call(getVersion))
	a.python, a.freeThreaded = true, strings.Contains(banner, "free-threading")
	a.version, _, _ = strings.Cut(banner, " ")
	var major int
	switch _, err := fmt.Sscanf(a.version, "%d.%d", &major, &minor); {
	case err != nil:
		return 0, fmt.Errorf("cannot tell which Python this is from %q", banner)
	case major > 3:
		return newestMinor + 1, nil
	case major < 3 || minor < oldestMinor:
		return 0, fmt.Errorf("it is Python %s, and PyMutex came with 3.%d", a.version, oldestMinor)
	}
	return minor, nil
}
