package sched

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/core/seam"
)

// interleavings lists, by brute force, the orders of threads with left steps each.
func interleavings(prefix string, left []int, bound int) (all []string) {
	if slices.Max(left) == 0 {
		return []string{prefix}
	}
	for t := range left {
		cost := 0
		if prefix != "" {
			last := int(prefix[len(prefix)-1] - 'a')
			if last != t && left[last] > 0 {
				cost = 1
			}
		}
		if left[t] > 0 && cost <= bound {
			rest := slices.Clone(left)
			rest[t]--
			all = append(all, interleavings(prefix+string(rune('a'+t)), rest, bound-cost)...)
		}
	}
	return all
}

func TestSearchRunsEveryScheduleWithinTheBoundOnce(t *testing.T) {
	one := calls(program.Word8, program.Store)
	for _, bound := range []int{0, 1, 2, 3, 9} {
		side, progress := newFake(program.C, always(someStep, someStep, someStep)), new(SharedProgress)
		complete := Search(threads(one, one, one), []Side{side}, progress, Plan{Bound: bound},
			func(f *Finding) { t.Error(f.Summary()) }).Complete
		want := interleavings("", []int{3, 3, 3}, bound)
		assert.True(t, complete)
		assert.Equal(t, slices.Sorted(slices.Values(want)), slices.Sorted(slices.Values(side.histories())), "bound %d",
			bound)
		assert.EqualValues(t, len(want), progress.Schedules)
		if bound == 9 {
			assert.Len(t, want, 1680, "9!/(3!3!3!)")
		}
	}
}

func TestSearchThatHitsItsLimitIsNotComplete(t *testing.T) {
	one, progress := calls(program.Word8, program.Store), new(SharedProgress)
	assert.False(t, Search(threads(one, one), []Side{newFake(program.C, always(someStep, someStep))}, progress,
		Plan{Bound: 2, Limit: 3}, nil).Complete)
	assert.EqualValues(t, 3, progress.Schedules)
}

func TestEveryEndOfASleepIsTried(t *testing.T) {
	p := threads([]program.Call{{Op: program.Park, Timeout: time.Second, GivesUp: true}})
	p.Interrupts = 1
	side := newFake(program.C, always(Event{Kind: Open, Address: 8}, Event{Kind: Sleep, Address: 8, A: 5, B: 1},
		Event{Kind: Close, Address: 8}))
	assert.Empty(t, findings(p, 0, side))
	assert.ElementsMatch(t, []string{
		fmt.Sprint("a", seam.TimedOut), fmt.Sprint("a", seam.Cancelled), fmt.Sprint("a", seam.Interrupted),
	}, side.histories())
}

func TestClockStandsBeforeAtAndPastTheFairnessDeadline(t *testing.T) {
	side := newFake(program.C, func(_ *fake, thread int, _ *program.Call) []Event {
		if thread == 0 {
			return []Event{{Kind: Clock}, someStep, returnOK}
		}
		return []Event{{Kind: Take}, {Kind: Clock}, {Kind: Release}, returnOK}
	})
	one := calls(program.Word8, program.Store)
	require.Empty(t, findings(threads(one, one), 0, side))
	start := epoch + tick
	for _, now := range []int64{start, start + fairness, start + fairness + 1} {
		assert.Contains(t, side.histories(), fmt.Sprintf("a%dbb%dba", start, now))
	}
}

func TestEachPartOfAnActionIsCompared(t *testing.T) {
	cas := func(change func(*Event)) func(*fake, int, *program.Call) []Event {
		return func(f *fake, _ int, c *program.Call) []Event {
			e := Event{Kind: CAS, Size: 2, Address: uint64(uintptr(f.arena.Address(c.On))), A: 1, B: 2, Site: 7}
			change(&e)
			return []Event{e, returnOK}
		}
	}
	same := cas(func(*Event) {})
	p := threads(calls(program.Word64, program.Store))
	require.Empty(t, findings(p, 0, newFake(program.C, same), newFake(program.Twin, same)))
	for name, twin := range map[string]func(*fake, int, *program.Call) []Event{
		"kind":      cas(func(e *Event) { e.Kind = Swap }),
		"width":     cas(func(e *Event) { e.Size = 4 }),
		"address":   cas(func(e *Event) { e.Address += 2 }),
		"old value": cas(func(e *Event) { e.A++ }),
		"new value": cas(func(e *Event) { e.B++ }),
		"yields": func(f *fake, t int, c *program.Call) []Event {
			return append([]Event{{Kind: Yield, A: 1}}, same(f, t, c)...)
		},
		"result": func(f *fake, t int, c *program.Call) []Event {
			return append(same(f, t, c)[:1], Event{Kind: Return})
		},
		"memory": func(f *fake, t int, c *program.Call) []Event {
			*(*uint64)(f.arena.Address(c.On)) = 1 << 63
			return same(f, t, c)
		},
	} {
		found := findings(p, 0, newFake(program.C, same), newFake(program.Twin, twin))
		if assert.Len(t, found, 1, name) {
			assert.Equal(t, fault.Difference, found[0].Class(), name)
		}
	}
}

func TestEachPromiseCanBeSeenBroken(t *testing.T) {
	const a, rw = program.MutexA, program.RW
	open, closed := Event{Kind: Open, Address: 8}, Event{Kind: Close, Address: 8}
	post, sleep := Event{Kind: Post, Address: 8}, Event{Kind: Sleep, Address: 8, A: 1<<64 - 1}
	twice := func(list []program.Call) *program.Program { return threads(list, list) }
	plain, step := threads(calls(program.Word8, program.Store)), []Event{someStep}
	for i, c := range []struct {
		fault   string
		program *program.Program
		script  []Event
	}{
		{"two threads hold one lock", twice(calls(a, program.Lock, program.Unlock)), step},
		{"two threads hold one lock", twice(calls(program.Raw, program.RawLock, program.RawUnlock)), step},
		{
			"two threads hold one lock",
			twice(calls(program.Recursive, program.RecursiveLock, program.RecursiveUnlock)), step,
		},
		{"two threads hold one lock", twice(calls(program.Seq, program.LockWrite, program.UnlockWrite)), step},
		{"two threads hold one lock", twice(calls(a, program.Begin, program.End)), step},
		{"two threads hold one lock", threads(calls(rw, program.RLock, program.WLock)), step},
		{"two threads hold one lock", threads(calls(rw, program.WLock, program.RLock)), step},
		{"does not match its holders", threads(calls(a, program.Lock)), step},
		{"before it is notified", threads(calls(program.Event, program.EventWait)), step},
		{"before its function has succeeded", threads(calls(program.Once, program.Do)), step},
		{"once function runs after", threads(calls(program.Once, program.Do, program.Do)), []Event{{Kind: Body}}},
		{"with tasks left", threads(calls(program.Group, program.Add, program.GroupWait)), step},
		{"begins during a write", threads(calls(program.Seq, program.LockWrite, program.BeginRead)), step},
		{
			"overlapped a write", threads(calls(program.Seq, program.BeginRead, program.LockWrite, program.UnlockWrite,
				program.EndRead)), step,
		},
		{"must return no", threads([]program.Call{{Op: program.IsLocked, On: a, HasWant: true}}), step},
		{"without being cancelled", threads(calls(a, program.LockContext)), []Event{{Kind: Return}}},
		{"already cancelled", threads(calls(a, program.LockContext, program.Unlock)), []Event{{Kind: Poll}}},
		{"without timing out", threads(calls(program.Group, program.GroupWaitTimed)), []Event{{Kind: Return}}},
		{"aborts: on purpose", plain, []Event{{Kind: Refuse}}},
		{"waits for ever", plain, []Event{open, sleep}},
		{
			"waits for ever", threads([]program.Call{{Op: program.Park, Timeout: 1}}),
			[]Event{open, {Kind: Sleep, Address: 8, A: 5, B: 1}, closed},
		},
		{"waits for ever", plain, []Event{{Kind: Take}, {Kind: Take}}},
		{"used after it is destroyed", plain, []Event{open, closed, post}},
		{"wake-up unread", plain, []Event{open, post, closed}},
		{"not open", plain, []Event{closed}},
		{"without destroying", plain, []Event{open}},
		{"starts out posted", plain, []Event{{Kind: Open, A: 1}}},
		{"with a bucket locked", plain, []Event{{Kind: Take}}},
		{"does not hold it", plain, []Event{{Kind: Release}}},
		{"left in its queue", plain, []Event{{Kind: Take}, {Kind: Release, A: 1}}},
		{"livelock", plain, slices.Repeat([]Event{{Kind: Yield, A: 1}, {Kind: Load, Size: 1}}, boundedMoves+1)},
	} {
		found := findings(c.program, 1, newFake(program.C, always(c.script...)))
		if assert.NotEmpty(t, found, "case %d: %s", i, c.fault) {
			assert.Equal(t, fault.Broken, found[0].Class())
			assert.Contains(t, found[0].Summary(), c.fault, "case %d", i)
		}
	}
}

func TestTheLastFindingOfAKeyIsTheShortestAndReplays(t *testing.T) {
	p := threads(calls(program.MutexA, program.IsLocked, program.Lock, program.Unlock),
		calls(program.MutexA, program.Lock, program.Unlock))
	side := newFake(program.C, always(someStep))
	found := findings(p, 2, side)
	require.NotEmpty(t, found)
	shortest := found[len(found)-1]
	assert.Equal(t, 3, shortest.Steps)
	assert.Equal(t, 1, shortest.Preemptions)

	again, _, err := newRun(p, []Side{side}, new(SharedProgress)).replay(shortest.Moves)
	require.NoError(t, err)
	assert.Equal(t, shortest, again)
	assert.False(t, Replay(p, []Side{side}, new(SharedProgress), []Move{{Thread: 0, Choice: Timeout}}, nil).Complete)
}
