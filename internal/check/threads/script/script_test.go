package script

import (
	"cmp"
	"strings"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/report/verdict"
	"github.com/pysync/pysync/internal/check/threads/port"
	"github.com/pysync/pysync/pure"
)

// twinSide returns package pure, with every feature that a random program uses.
func twinSide() *port.Side {
	s := &port.Side{Name: "twin", Features: port.Exact, Lot: twinLot{}, Watchdog: time.Minute, Calling: func(string) {}}
	s.New = map[program.Kind]func(unsafe.Pointer) any{
		program.KindMutex: at[pure.Mutex], program.KindEvent: at[pure.Event], program.KindOnce: at[pure.OnceFlag], program.KindRW: at[pure.RWMutex],
		program.KindRecursive: at[pure.RecursiveMutex], program.KindSeq: at[pure.SeqLock], program.KindRaw: at[pure.RawMutex],
	}
	s.WithThread = func(fn func(port.Thread)) { fn(new(twinThread)) }
	s.Detect()
	return s
}

func at[T any](p unsafe.Pointer) any { return (*T)(p) }

type twinLot struct{}

// Park compares only the top byte of the word, which is the one that ParkStale changes.
func (twinLot) Park(addr unsafe.Pointer, size uintptr, expected uint64, timeout time.Duration, arg any) pure.ParkStatus {
	return pure.ParkIfEqual((*uint8)(addr), uint8(expected>>(8*size-8)), timeout, arg, false)
}
func (twinLot) Unpark(addr unsafe.Pointer, fn pure.UnparkFn) { pure.Unpark(addr, fn) }
func (twinLot) UnparkAll(addr unsafe.Pointer)                { pure.UnparkAll(addr) }

type twinThread struct{ pure.Thread }

func (t *twinThread) Begin(a, b any) func() {
	var section pure.CriticalSection
	section.Begin2(&t.Thread, a.(*pure.Mutex), cmp.Or(b, a).(*pure.Mutex))
	return func() { section.End(&t.Thread) }
}

func (t *twinThread) LockTimed(m any, timeout time.Duration, flags pure.LockFlags) pure.LockStatus {
	return m.(*pure.Mutex).LockTimedAs(&t.Thread, timeout, flags)
}

func (t *twinThread) WaitTimed(e any, timeout time.Duration, detach bool) bool {
	return e.(*pure.Event).WaitTimedAs(&t.Thread, timeout, detach)
}

func TestProgramsUseEveryCallAndLeaveNobodyWaiting(t *testing.T) {
	s, used := twinSide(), map[*op]bool{}
	for seed := range uint64(200) {
		r, err := Generate(s, s.Features, 1<<20+seed)
		require.NoError(t, err)
		require.Zero(t, s.Strandings, "seed %d leaves a thread waiting: %v", seed, r.entries)
		for _, e := range r.entries {
			used[e.op] = true
		}
	}
	for _, op := range ops {
		assert.Equal(t, op.weight > 0, used[op], "%s on %v", op.name, port.Features(0).Lacks(op.on))
	}
}

func TestEveryScriptReadsBack(t *testing.T) {
	for _, sc := range Scenarios {
		for line := range strings.Lines(strings.TrimSpace(sc.script)) {
			text, seen, _ := strings.Cut(line, "->")
			s := parseStep(text)
			o := parseObservation(seen, s.thread)
			assert.Equal(t, strings.Fields(line), strings.Fields(s.String()+" -> "+o.show(s.thread)))
		}
	}
}

func TestTheTwinKeepsThePromisesThatALabKnows(t *testing.T) {
	s, v := twinSide(), &verdict.Verdict{PromisesOnly: true}
	bitless := *s
	bitless.Features &^= port.Exact
	for seed := range uint64(60) {
		r, err := Generate(s, s.Features, seed)
		require.NoError(t, err)
		l, err := newLab(&bitless, r.withThreads)
		require.NoError(t, err)
		for _, e := range r.entries {
			if l.do(e.step); l.judges(e.step) {
				require.Empty(t, l.holders.broken, "seed %d, at %v", seed, e.step)
			}
		}
		l.close()
		found, err := r.Replay(&bitless, v)
		require.NoError(t, err)
		require.Empty(t, found, "seed %d", seed)
	}
}
