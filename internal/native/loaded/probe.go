package loaded

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/pysync/pysync/internal/native/binding"
	"github.com/pysync/pysync/internal/native/capi"
	"github.com/pysync/pysync/internal/native/discover"
	"github.com/pysync/pysync/internal/native/dl"
)

// The versions of Python 3 whose private lock functions are known.
const (
	OldestMinor = discover.OldestMinor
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
	needs []binding.Capability
}

func (c *calls) symbols() []symbol {
	private := func(name string, slot *uintptr, since int, needs ...binding.Capability) symbol {
		return symbol{name, slot, since, false, needs}
	}
	public := func(name string, slot *uintptr, since int, needs ...binding.Capability) symbol {
		return symbol{name, slot, since, true, needs}
	}
	return []symbol{
		public("PyMutex_Lock", &c.mutexLock, 13, binding.CapMutex),
		public("PyMutex_Unlock", &c.mutexUnlock, 13, binding.CapMutex),
		public("PyMutex_IsLocked", &c.mutexIsLocked, 14),
		private("_PyMutex_LockTimed", &c.mutexLockTimed, 14, binding.CapTimedLock),
		private("_PyMutex_TryUnlock", &c.mutexTryUnlock, 0),

		private("_PyEvent_IsSet", &c.eventIsSet, 13, binding.CapEvent),
		private("_PyEvent_Notify", &c.eventNotify, 13, binding.CapEvent),
		private("PyEvent_Wait", &c.eventWait, 13, binding.CapEvent),
		private("PyEvent_WaitTimed", &c.eventWaitTimed, 13, binding.CapEvent),

		private("_PyOnceFlag_CallOnceSlow", &c.onceCall, 13, binding.CapOnce),

		private("_PyRWMutex_RLock", &c.rwRLock, 13, binding.CapRWMutex),
		private("_PyRWMutex_RUnlock", &c.rwRUnlock, 13, binding.CapRWMutex),
		private("_PyRWMutex_Lock", &c.rwLock, 13, binding.CapRWMutex),
		private("_PyRWMutex_Unlock", &c.rwUnlock, 13, binding.CapRWMutex),

		private("_PyRecursiveMutex_Lock", &c.recursiveLock, 13, binding.CapRecursive),
		private("_PyRecursiveMutex_Unlock", &c.recursiveUnlock, 13, binding.CapRecursive),
		private("_PyRecursiveMutex_IsLockedByCurrentThread", &c.recursiveIsLocked, 13, binding.CapRecursive),

		private("_PySeqLock_LockWrite", &c.seqLockWrite, 13, binding.CapSeqLock),
		private("_PySeqLock_UnlockWrite", &c.seqUnlockWrite, 13, binding.CapSeqLock),
		private("_PySeqLock_AbandonWrite", &c.seqAbandonWrite, 13, binding.CapSeqLock),
		private("_PySeqLock_BeginRead", &c.seqBeginRead, 13, binding.CapSeqLock),
		private("_PySeqLock_EndRead", &c.seqEndRead, 13, binding.CapSeqLock),
		private("_PySeqLock_AfterFork", &c.seqAfterFork, 13, binding.CapSeqLock),

		private("_PyRawMutex_LockSlow", &c.rawLock, 0, binding.CapRawMutex),
		private("_PyRawMutex_UnlockSlow", &c.rawUnlock, 0, binding.CapRawMutex),

		// A once flag's excess waiters park by themselves, so it needs the lot too.
		private("_PyParkingLot_Park", &c.park, 13, binding.CapParkingLot, binding.CapOnce),
		private("_PyParkingLot_Unpark", &c.unpark, 13, binding.CapParkingLot, binding.CapOnce),
		private("_PyParkingLot_UnparkAll", &c.unparkAll, 13, binding.CapParkingLot, binding.CapOnce),
		public("PyTime_MonotonicRaw", &c.monotonic, 13, binding.CapParkingLot, binding.CapOnce),

		public("PyGILState_Ensure", &c.ensure, 13, binding.CapThreads, binding.CapSections),
		public("PyGILState_Release", &c.release, 13, binding.CapThreads, binding.CapSections),
		public("PyGILState_GetThisThreadState", &c.ownState, 13, binding.CapThreads, binding.CapSections),
		public("PyThreadState_GetUnchecked", &c.attachedState, 13, binding.CapThreads, binding.CapSections),
		public("PyEval_SaveThread", &c.saveThread, 13, binding.CapThreads, binding.CapSections),
		public("PyEval_RestoreThread", &c.restoreThread, 13, binding.CapThreads, binding.CapSections),
		public("Py_IsInitialized", &c.isInitialized, 13),
		public("Py_IsFinalizing", &c.isFinalizing, 13),
		public("Py_MakePendingCalls", &c.pendingCalls, 13),
		public("PyEval_GetGlobals", &c.globals, 13),

		public("PyCriticalSection_Begin", &c.beginObject, 13),
		public("PyCriticalSection2_Begin", &c.beginObjects, 13),
		public("PyCriticalSection_BeginMutex", &c.beginMutex, 14, binding.CapSections),
		public("PyCriticalSection2_BeginMutex", &c.beginMutexes, 14, binding.CapSections),
		public("PyCriticalSection_End", &c.endOne, 13, binding.CapSections),
		public("PyCriticalSection2_End", &c.endTwo, 13, binding.CapSections),

		private("pysync_sleepers", &c.sleepers, 0),
		private("pysync_faults", &c.faults, 0),
	}
}

// probe finds out what handle is and what it can do, and calls nothing in it
// that changes anything.
func probe(handle dl.Handle) (*object, error) {
	o := &object{handle: handle, api: capi.New(handle), calls: &calls{}, about: binding.About{Name: "loaded"}}
	minor, err := identify(handle, &o.about)
	if err != nil {
		return nil, err
	}
	c, opaque := o.calls, minor > newestMinor
	missing, unexported := map[binding.Capability]bool{}, map[binding.Capability][]string{}
	for _, s := range c.symbols() {
		// A Python's version says which signatures hold; a name alone does not.
		if !o.about.Python || s.since != 0 && s.since <= minor && (s.public || !opaque) {
			*s.slot = handle.Symbol(s.name)
		}
		for _, needed := range s.needs {
			if missing[needed] = missing[needed] || *s.slot == 0; *s.slot == 0 && !o.about.Python {
				unexported[needed] = append(unexported[needed], s.name)
			}
		}
	}
	if missing[binding.CapMutex] || opaque && c.mutexIsLocked == 0 {
		return nil, errors.New("not a libpython or a port of its locks: it does not export PyMutex_Lock, PyMutex_Unlock and their kin")
	}
	if !missing[binding.CapParkingLot] { // a timed lock can be built on it
		missing[binding.CapTimedLock], unexported[binding.CapTimedLock] = false, nil
	}
	if minor == 13 { // it begins a section on a mutex as on the object around it
		missing[binding.CapSections] = missing[binding.CapThreads] || c.beginObject == 0 || c.beginObjects == 0
	}

	o.about.Path = handle.FileOf("PyMutex_Lock")
	o.traits = binding.Traits{
		Unexported:  unexported,
		OSThreadIDs: true,
		TimedLock:   c.mutexLockTimed != 0,
		TryUnlock:   c.mutexTryUnlock != 0,
		HasGIL:      o.about.Python && !o.about.FreeThreaded,
		Opaque:      opaque,
		Bare:        opaque,
	}
	if !missing[binding.CapThreads] {
		o.traits.Interpreter, o.traits.Life = c, &binding.Life{States: o}
		if o.about.Python {
			o.traits.Life.Entered = o.watch
		}
	}
	for capability, lacks := range missing {
		if lacks {
			o.traits.Missing = append(o.traits.Missing, capability)
		}
	}
	slices.Sort(o.traits.Missing)
	o.build = discover.Build{Minor: minor, FreeThreaded: o.about.FreeThreaded}
	o.OwnEngine = sync.OnceValue(func() *binding.Engine { return binding.New(o.calls, o.traits) })
	return o, nil
}

// identify fills in a, and returns the minor version of a Python, or else 0.
func identify(handle dl.Handle, a *binding.About) (minor int, err error) {
	getVersion := handle.Symbol("Py_GetVersion")
	if getVersion == 0 {
		if release := handle.Symbol("pysync_release"); release != 0 {
			a.Version = dl.String(dl.Call(release))
		}
		return 0, nil
	}
	banner := dl.String(dl.Call(getVersion))
	a.Python, a.FreeThreaded = true, strings.Contains(banner, "free-threading")
	a.Version, _, _ = strings.Cut(banner, " ")
	var major int
	switch _, err := fmt.Sscanf(a.Version, "%d.%d", &major, &minor); {
	case err != nil:
		return 0, fmt.Errorf("cannot tell which Python this is from %q", banner)
	case major > 3:
		return newestMinor + 1, nil
	case major < 3 || minor < OldestMinor:
		return 0, fmt.Errorf("it is Python %s, and PyMutex came with 3.%d", a.Version, OldestMinor)
	}
	return minor, nil
}
