//go:build linux && amd64

package steps

import (
	"slices"
	"time"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/stepping/x86"
	"github.com/pysync/pysync/internal/check/threads/rounds"
	"github.com/pysync/pysync/internal/native/binding"
)

// exports has the function of each operation. Those that are left out are inline in C.
var exports = [program.NumOps]string{
	program.Lock: "PyMutex_Lock", program.Unlock: "PyMutex_Unlock",
	program.LockTimed: "_PyMutex_LockTimed", program.TryUnlock: "_PyMutex_TryUnlock",
	program.RawLock: "_PyRawMutex_LockSlow", program.RawUnlock: "_PyRawMutex_UnlockSlow",
	program.Notify: "_PyEvent_Notify", program.IsSet: "_PyEvent_IsSet",
	program.EventWait: "PyEvent_Wait", program.EventWaitTimed: "PyEvent_WaitTimed",
	program.Do:            "_PyOnceFlag_CallOnceSlow",
	program.RecursiveLock: "_PyRecursiveMutex_Lock", program.RecursiveUnlock: "_PyRecursiveMutex_Unlock",
	program.IsLockedBy: "_PyRecursiveMutex_IsLockedByCurrentThread",
	program.RLock:      "_PyRWMutex_RLock", program.RUnlock: "_PyRWMutex_RUnlock",
	program.WLock: "_PyRWMutex_Lock", program.WUnlock: "_PyRWMutex_Unlock",
	program.LockWrite: "_PySeqLock_LockWrite", program.UnlockWrite: "_PySeqLock_UnlockWrite",
	program.AbandonWrite: "_PySeqLock_AbandonWrite",
	program.BeginRead:    "_PySeqLock_BeginRead", program.EndRead: "_PySeqLock_EndRead",
	program.Park: "_PyParkingLot_Park", program.Unpark: "_PyParkingLot_Unpark",
	program.UnparkAll: "_PyParkingLot_UnparkAll",
	program.Begin:     "PyCriticalSection_BeginMutex", program.Begin2: "PyCriticalSection2_BeginMutex",
	program.End:    "PyCriticalSection_End",
	program.Detach: "PyEval_SaveThread", program.Attach: "PyEval_RestoreThread",
}

// onObjects has the only forms in which 3.13 begins a section.
var onObjects = map[program.Op]string{program.Begin: "PyCriticalSection_Begin",
	program.Begin2: "PyCriticalSection2_Begin"}

var inline = []program.Op{program.Spawn, program.TryLock, program.IsLocked, program.Done, program.Store}

// Has reports whether lib exports every call of race.
func (lib Library) Has(race program.Race) bool {
	return len(race.Threads) <= maxThreads &&
		!slices.ContainsFunc(slices.Concat(slices.Concat(race.Threads...), race.After), func(c program.Call) bool {
			return !slices.Contains(inline, c.Op) && lib.Symbol(exports[c.Op]) == 0 && lib.Symbol(onObjects[c.Op]) == 0
		})
}

func (m *machine) symbol(name string) uint64 {
	address, known := m.symbols[name]
	if !known {
		address = uint64(m.lib.Symbol(name))
		m.symbols[name] = address
	}
	return address
}

// The library calls or returns to these addresses, where nothing is mapped and a hook runs.
const (
	returned = 0x1000 + 16*iota
	onceFunction
	onceFunctionEnds
	unparkFunction
)

// brief stands for program.Brief. It is many ticks, and less than a slowSwitch.
const brief = 200 * time.Microsecond

var argumentRegisters = [...]int{x86.RDI, x86.RSI, x86.RDX, x86.RCX, x86.R8, x86.R9}

// begin starts t's next call, and reports whether that has entered the library.
func (m *machine) begin(t *thread) (entered bool) {
	if !t.signalled {
		m.note(t, rounds.Begins, 0, "")
	}
	c := &t.calls[t.index]
	result, done := m.inline(c)
	if done {
		m.finish(t, result)
		return false
	}
	t.signalled = false
	on, timeout, function := m.address[c.On], uint64(c.Timeout), m.symbol(exports[c.Op])
	if c.Timeout == program.Brief {
		timeout = uint64(brief)
	}
	section := func() uint64 { return t.stack + 128*uint64(1+len(t.pairs)) }
	args := [len(argumentRegisters)]uint64{on}
	switch c.Op {
	case program.LockTimed, program.EventWaitTimed:
		args[1], args[2] = timeout, uint64(c.Flags)
	case program.Do:
		args[1] = onceFunction
	case program.EndRead:
		args[1] = t.sequence
	case program.Park:
		x86.Store(t.stack, 8, uint64(c.Value))
		args = [...]uint64{on, t.stack, uint64(c.On.Size()), timeout, uint64(t.number) + 1, 0}
	case program.Unpark:
		args[1], t.unparked = unparkFunction, noCallback
	case program.Begin, program.Begin2:
		var offset uint64
		if function == 0 {
			function, offset = m.symbol(onObjects[c.Op]), uint64(binding.ObjectMutexOffset)
		}
		args[0], args[1], args[2] = section(), on-offset, m.address[c.With]-offset
		t.pairs = append(t.pairs, c.Op == program.Begin2)
	case program.End:
		if t.pairs[len(t.pairs)-1] {
			function = m.symbol("PyCriticalSection2_End")
		}
		t.pairs = t.pairs[:len(t.pairs)-1]
		args[0] = section()
	case program.Attach:
		args[0] = t.threadState
	}
	for i, register := range argumentRegisters {
		t.cpu.R[register] = args[i]
	}
	t.cpu.PC, t.cpu.R[x86.RSP] = function, t.stack
	t.cpu.Push(returned)
	t.site = m.siteAt(nil, function)
	t.stretch++
	return true
}

// inline does what CPython's headers do before they call the library, if they need to.
func (m *machine) inline(c *program.Call) (result int64, done bool) {
	const locked, onceDone = 1, 4
	if c.On == program.None {
		return 0, false
	}
	word := m.Word(c.On)
	change := func(from, to uint64) bool {
		if word == from {
			x86.Store(m.address[c.On], uint8(c.On.Size()), to)
		}
		return word == from
	}
	switch c.Op {
	case program.TryLock:
		return resultOf(change(word&^locked, word|locked)), true
	case program.IsLocked:
		return resultOf(word&locked != 0), true
	case program.Do, program.Done:
		return resultOf(word == onceDone), word == onceDone || c.Op == program.Done
	case program.Store:
		return program.OK, change(word, uint64(c.Value))
	case program.RawLock:
		return program.OK, change(0, locked)
	case program.RawUnlock:
		return program.OK, change(locked, 0)
	}
	return 0, false
}

func resultOf(ok bool) int64 {
	if ok {
		return program.OK
	}
	return program.No
}

// Results that only a faulty library gives.
const (
	noCallback = -2 // Unpark did not call its function
	nonsense   = -3
)

// parkResults has the result for each Py_PARK_ value.
var parkResults = map[int32]int64{0: program.OK, -1: program.Again, -2: program.No, -3: program.Interrupted}

// returns is the hook at which a call ends.
func (m *machine) returns(t *thread) {
	word, result := t.cpu.R[x86.RAX], int64(program.OK)
	value := int32(word)
	switch t.calls[t.index].Op {
	case program.LockTimed:
		result = int64(value)
	case program.TryUnlock, program.Do:
		result = resultOf(value == 0)
	case program.IsSet, program.EventWaitTimed, program.IsLockedBy, program.EndRead:
		result = resultOf(value != 0)
	case program.BeginRead:
		t.sequence, result = uint64(uint32(value)), int64(uint32(value))
	case program.Park:
		var known bool
		result, known = parkResults[value]
		if !known {
			result = nonsense
		}
	case program.Unpark:
		result = t.unparked
	case program.Detach:
		t.threadState = word
	}
	if t.signalled && endsAtSignal(&t.calls[t.index], result) {
		m.remark(t, "returns for that signal, and is made again")
		t.site, t.pausing = nil, true
		return
	}
	m.finish(t, result)
}

// endsAtSignal reports whether C's c gives that result when a signal interrupts it.
func endsAtSignal(c *program.Call, result int64) bool {
	switch c.Op {
	case program.Park:
		return result == program.Interrupted
	case program.LockTimed:
		return result == program.Interrupted && c.Flags&program.Signals != 0
	}
	return c.Op == program.EventWaitTimed && result == program.No
}

func (m *machine) finish(t *thread, result int64) {
	m.note(t, rounds.Returns, result, "")
	c := &t.calls[t.index]
	if (result == program.OK) == c.SkipIfOK {
		t.index += c.Skip
	}
	t.index++
	t.site, t.pausing, t.signalled = nil, true, false
}

// callbacks returns the hooks for the functions that a call is given.
func (m *machine) callbacks() map[uint64]func(*thread) {
	return map[uint64]func(*thread){
		returned: m.returns,
		onceFunction: func(t *thread) {
			m.note(t, rounds.BodyStarts, 0, "")
			t.cpu.PC, t.pausing = onceFunctionEnds, true
		},
		onceFunctionEnds: func(t *thread) {
			m.note(t, rounds.BodyEnds, 0, "")
			t.reply(uint64(t.calls[t.index].Value - program.OK))
		},
		unparkFunction: func(t *thread) {
			t.unparked = int64(t.cpu.R[x86.RSI])<<1 | resultOf(int32(t.cpu.R[x86.RDX]) != 0)
			t.reply(0)
		},
	}
}

// reply returns from a function that a hook stands in for.
func (t *thread) reply(result uint64) { t.cpu.R[x86.RAX], t.cpu.PC = result, t.cpu.Pop() }
