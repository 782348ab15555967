//go:build linux && amd64

package steps

import (
	"time"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/stepping/x86"
	"github.com/pysync/pysync/internal/check/threads/port"
	"github.com/pysync/pysync/internal/check/threads/rounds"
	"github.com/pysync/pysync/internal/native/binding"
)

func (m *machine) symbol(name string) uint64 {
	address, known := m.symbols[name]
	if !known {
		address = uint64(m.side.Symbol(name))
		m.symbols[name] = address
	}
	return address
}

// The library calls or returns to these offsets in the machine's memory, where a hook runs.
// They can be read, as an unwinder does with the return address.
const (
	returned = iota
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
	on, timeout, function := m.address[c.On], uint64(c.Timeout), m.symbol(exportOf(c.Op))
	if c.Timeout == program.Brief {
		timeout = uint64(brief)
	}
	section := func() uint64 { return t.stack + 128*uint64(1+len(t.pairs)) }
	args := [len(argumentRegisters)]uint64{on}
	switch c.Op {
	case program.LockTimed, program.RecursiveLockTimed, program.EventWaitTimed:
		args[1], args[2] = timeout, uint64(c.Flags)
	case program.Do:
		args[1] = m.base + onceFunction
	case program.EndRead:
		args[1] = t.sequence
	case program.Park:
		x86.Store(t.stack, 8, uint64(c.Value))
		args = [...]uint64{on, t.stack, uint64(c.On.Size()), timeout, uint64(t.number) + 1, 0}
	case program.Unpark:
		args[1], t.unparked = m.base+unparkFunction, port.NoCallback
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
	t.cpu.Push(m.base + returned)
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
	word := m.word(c.On)
	change := func(from, to uint64) bool {
		if word == from {
			x86.Store(m.address[c.On], uint8(c.On.Size()), to)
		}
		return word == from
	}
	switch c.Op {
	case program.TryLock:
		return port.ResultOf(change(word&^locked, word|locked)), true
	case program.IsLocked:
		return port.ResultOf(word&locked != 0), true
	case program.Do, program.Done:
		return port.ResultOf(word == onceDone), word == onceDone || c.Op == program.Done
	case program.Store:
		return program.OK, change(word, uint64(c.Value))
	case program.RawLock:
		return program.OK, change(0, locked)
	case program.RawUnlock:
		return program.OK, change(locked, 0)
	}
	return 0, false
}

// parkResults has the result for each Py_PARK_ value.
var parkResults = map[int32]int64{0: program.OK, -1: program.Again, -2: program.No, -3: program.Interrupted}

// returns is the hook at which a call ends.
func (m *machine) returns(t *thread) {
	word, result := t.cpu.R[x86.RAX], int64(program.OK)
	value := int32(word)
	op := t.calls[t.index].Op
	switch op {
	case program.LockTimed, program.RecursiveLockTimed:
		result = int64(value)
	case program.TryUnlock, program.RecursiveTryUnlock, program.Do:
		result = port.ResultOf(value == 0)
	case program.IsSet, program.EventWaitTimed, program.IsLockedBy, program.EndRead:
		result = port.ResultOf(value != 0)
	case program.BeginRead:
		t.sequence, result = uint64(uint32(value)), int64(uint32(value))
	case program.Park:
		var known bool
		result, known = parkResults[value]
		if !known {
			result = port.Nonsense
		}
	case program.Unpark:
		result = t.unparked
	case program.Detach:
		t.threadState = word
	}
	// C's own give these results when a signal interrupts them.
	gaveUp := op == program.Park && result == program.Interrupted ||
		op == program.EventWaitTimed && result == program.No
	if t.signalled && gaveUp {
		m.remark(t, "returns for that signal, and is made again")
		t.site, t.pausing = nil, true
		return
	}
	m.finish(t, result)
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
		m.base + returned: m.returns,
		m.base + onceFunction: func(t *thread) {
			m.note(t, rounds.BodyStarts, 0, "")
			t.cpu.PC, t.pausing = m.base+onceFunctionEnds, true
		},
		m.base + onceFunctionEnds: func(t *thread) {
			m.note(t, rounds.BodyEnds, 0, "")
			t.reply(uint64(t.calls[t.index].Value - program.OK))
		},
		m.base + unparkFunction: func(t *thread) {
			t.unparked = int64(t.cpu.R[x86.RSI])<<1 | port.ResultOf(int32(t.cpu.R[x86.RDX]) != 0)
			t.reply(0)
		},
	}
}

// reply returns from a function that a hook stands in for.
func (t *thread) reply(result uint64) { t.cpu.R[x86.RAX], t.cpu.PC = result, t.cpu.Pop() }
