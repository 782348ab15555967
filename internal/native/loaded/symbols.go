package loaded

import (
	"slices"
	"strings"

	"github.com/pysync/pysync/internal/native/binding"
)

var (
	lotSymbols = []string{
		"_PyParkingLot_Park", "_PyParkingLot_Unpark", "_PyParkingLot_UnparkAll", "PyTime_MonotonicRaw",
	}
	threadSymbols = []string{
		"PyGILState_Ensure", "PyGILState_Release", "PyGILState_GetThisThreadState", "PyThreadState_GetUnchecked",
		"PyEval_SaveThread", "PyEval_RestoreThread",
	}
)

// symbols lists the C functions that each capability needs, and under "" those that none does.
var symbols = map[binding.Capability][]string{
	binding.CapMutex:     {"PyMutex_Lock", "PyMutex_Unlock"},
	binding.CapTimedLock: {"_PyMutex_LockTimed"},
	binding.CapEvent:     {"_PyEvent_IsSet", "_PyEvent_Notify", "PyEvent_Wait", "PyEvent_WaitTimed"},
	// Go may have to run a once flag by itself, so that needs the lot too.
	binding.CapOnce:    append([]string{"_PyOnceFlag_CallOnceSlow"}, lotSymbols...),
	binding.CapRWMutex: {"_PyRWMutex_RLock", "_PyRWMutex_RUnlock", "_PyRWMutex_Lock", "_PyRWMutex_Unlock"},
	binding.CapRecursive: {
		"_PyRecursiveMutex_Lock", "_PyRecursiveMutex_Unlock", "_PyRecursiveMutex_IsLockedByCurrentThread",
	},
	binding.CapSeqLock: {
		"_PySeqLock_LockWrite", "_PySeqLock_UnlockWrite", "_PySeqLock_AbandonWrite",
		"_PySeqLock_BeginRead", "_PySeqLock_EndRead", "_PySeqLock_AfterFork",
	},
	binding.CapRawMutex:   {"_PyRawMutex_LockSlow", "_PyRawMutex_UnlockSlow"},
	binding.CapParkingLot: lotSymbols,
	binding.CapThreads:    threadSymbols,
	binding.CapSections: slices.Concat(threadSymbols, []string{
		"PyCriticalSection_BeginMutex", "PyCriticalSection2_BeginMutex",
		"PyCriticalSection_End", "PyCriticalSection2_End",
	}),
	"": {
		"PyMutex_IsLocked", "_PyMutex_TryUnlock", "PyCriticalSection_Begin", "PyCriticalSection2_Begin",
		"Py_IsInitialized", "Py_IsFinalizing", "Py_MakePendingCalls", "PyEval_GetGlobals",
		"pysync_sleepers", "pysync_faults",
	},
}

// mayCall reports whether the function that Python 3.minor exports under name has the signature
// that we know. The name alone does not say so.
func mayCall(name string, minor int) bool {
	switch name {
	case "_PyMutex_TryUnlock", "_PyRawMutex_LockSlow", "_PyRawMutex_UnlockSlow", "pysync_sleepers", "pysync_faults":
		return false
	case "PyMutex_IsLocked", "_PyMutex_LockTimed", "PyCriticalSection_BeginMutex", "PyCriticalSection2_BeginMutex":
		if minor < 14 {
			return false
		}
	}
	private := strings.HasPrefix(name, "_") || strings.HasPrefix(name, "PyEvent_")
	return !private || minor <= newestMinor
}
