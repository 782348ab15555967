package steps

import (
	"cmp"
	"slices"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/threads/port"
)

// exports has the function of each operation, but for those that Op.Function knows.
var exports = [program.NumOps]string{
	program.Lock: "PyMutex_Lock", program.Unlock: "PyMutex_Unlock",
	program.LockTimed: "_PyMutex_LockTimed", program.TryUnlock: "_PyMutex_TryUnlock",
	program.RawLock: "_PyRawMutex_LockSlow", program.RawUnlock: "_PyRawMutex_UnlockSlow",
	program.Do:   "_PyOnceFlag_CallOnceSlow",
	program.Park: "_PyParkingLot_Park", program.Unpark: "_PyParkingLot_Unpark",
	program.UnparkAll: "_PyParkingLot_UnparkAll",
	program.Begin:     "PyCriticalSection_BeginMutex", program.Begin2: "PyCriticalSection2_BeginMutex",
	program.End:    "PyCriticalSection_End",
	program.Detach: "PyEval_SaveThread", program.Attach: "PyEval_RestoreThread",
}

func exportOf(op program.Op) string { return cmp.Or(exports[op], op.Function()) }

// onObjects has the only forms in which 3.13 begins a section.
var onObjects = map[program.Op]string{
	program.Begin: "PyCriticalSection_Begin", program.Begin2: "PyCriticalSection2_Begin",
}

// inline has the operations that never enter the library.
var inline = []program.Op{program.Spawn, program.Join, program.TryLock, program.IsLocked, program.Done, program.Store}

// Exports reports whether s has a function for every call of race.
func Exports(s *port.Side, race program.Race) bool {
	return !slices.ContainsFunc(slices.Concat(race.Whole().Threads...), func(c program.Call) bool {
		return !slices.Contains(inline, c.Op) && s.Symbol(exportOf(c.Op)) == 0 && s.Symbol(onObjects[c.Op]) == 0
	})
}
