package script

import (
	"cmp"
	"fmt"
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
		program.KindMutex: at[pure.Mutex], program.KindEvent: at[pure.Event], program.KindOnce: at[pure.OnceFlag],
		program.KindRW:        at[pure.RWMutex],
		program.KindRecursive: at[pure.RecursiveMutex], program.KindSeq: at[pure.SeqLock],
		program.KindRaw: at[pure.RawMutex],
	}
	s.WithThread = func(fn func(port.Thread)) { fn(new(twinThread)) }
	s.Detect()
	return s
}

func at[T any](p unsafe.Pointer) any { return (*T)(p) }

type twinLot struct{}

// Park compares only the top byte of the word, which is the one that a stale Park changes.
func (twinLot) Park(addr unsafe.Pointer, size uintptr, expected uint64, timeout time.Duration,
	arg any) pure.ParkStatus {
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
	s, used := twinSide(), map[string]bool{}
	for seed := range uint64(200) {
		r, err := Generate(s, s.Features, 1<<20+seed)
		require.NoError(t, err)
		require.Zero(t, s.Strandings, "seed %d leaves a thread waiting: %v", seed, r.entries)
		for _, e := range r.entries {
			used[sortOf(e.call)] = true
		}
	}
	all := sectionCalls()
	for _, name := range []string{"A", "E", "O", "RW", "R", "RAW", "S", "W1"} {
		all = append(all, menus[port.FeatureOf(objectNamed(name))].on(name)...)
	}
	for _, c := range all {
		assert.True(t, used[sortOf(c)], c.String())
	}
}

// sortOf returns what c has in common with the same call of another thread, on another lock.
func sortOf(c call) string { return fmt.Sprint(c.manner, c.Op, c.Timeout, c.Flags, c.Value&1) }

func TestEveryScriptReadsBack(t *testing.T) {
	for _, sc := range Scenarios {
		for line := range strings.Lines(strings.TrimSpace(sc.script)) {
			text, seen, _ := strings.Cut(line, "->")
			thread := parseCall(text).thread
			o := parseObservation(seen, thread)
			assert.Equal(t, strings.TrimSpace(seen), o.show(thread))
		}
	}
	for text, shown := range map[string]string{
		"t1 LockTimed P 50us detach": "t1 LockTimed(P, 50µs, detach)",
		"t2 Park W2 stale":           "t2 Park(W2, 0xda5a, forever)",
		"t3 !Begin2 Y X":             "t3 !Begin2(Y, X)",
		"t4 BeginDo O":               "t4 Do(O)",
	} {
		assert.Equal(t, shown, parseCall(text).String())
	}
}

func TestTheTwinKeepsThePromisesThatAnExecutionKnows(t *testing.T) {
	s, v := twinSide(), &verdict.Verdict{PromisesOnly: true}
	bitless := *s
	bitless.Features &^= port.Exact
	for seed := range uint64(60) {
		r, err := Generate(s, s.Features, seed)
		require.NoError(t, err)
		x, err := newExecution(&bitless, r.attached)
		require.NoError(t, err)
		for _, e := range r.entries {
			x.do(e.call)
			require.Empty(t, x.broken, "seed %d, at %v", seed, e.call)
		}
		x.close()
		found, err := r.Replay(&bitless, v)
		require.NoError(t, err)
		require.Empty(t, found, "seed %d", seed)
	}
}
