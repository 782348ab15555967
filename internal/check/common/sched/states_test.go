package sched

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/program"
)

// A counting side makes a few steps in each call. It panics if a thread is switched to
// for the deadly time, which only a count that no step shows can tell.
type counting struct {
	*fake
	steps, deadly int
	now           countingState
	slots         []countingState
}

type countingState struct {
	left, turns [program.MaxThreads]int
	last        int
}

func (c *counting) Reset(*program.Program, []program.Object, bool) { c.now = countingState{last: -1} }

func (c *counting) Call(thread int, _ *program.Call, _, _ int64) []Event {
	c.now.left[thread] = c.steps
	return []Event{someStep}
}

func (c *counting) Resume(thread int, _, _ int64) []Event {
	if c.deadly > 0 && c.now.last != thread {
		c.now.last = thread
		c.now.turns[thread]++
		if c.now.turns[thread] == c.deadly {
			return []Event{{Kind: Panic}}
		}
	}
	if c.now.left[thread] > 0 { // or else it goes on for ever
		c.now.left[thread]--
		if c.now.left[thread] == 0 {
			return []Event{returnOK}
		}
	}
	return []Event{someStep}
}

func (c *counting) Save(slot int, state []byte) ([]byte, bool) {
	c.slots = append(c.slots[:slot], c.now)
	return append(state, BytesOf(&c.now)...), true
}

func (c *counting) Restore(slot int) { c.now = c.slots[slot] }

func searchCounting(n, steps, deadly int, plan Plan) (result Result, found []*Finding) {
	p := threads(slices.Repeat([][]program.Call{calls(program.Word8, program.Store)}, n)...)
	side := &counting{fake: newFake(program.C, nil), steps: steps, deadly: deadly}
	result = Search(p, []Side{side}, new(SharedProgress), plan, func(f *Finding) { found = append(found, f) })
	return result, found
}

func TestEachStateIsSearchedOnce(t *testing.T) {
	result, found := searchCounting(3, 12, 0, Plan{Order: EveryState, Limit: MaxStates})
	assert.Empty(t, found)
	assert.True(t, result.Complete)
	assert.EqualValues(t, 13*13*13-3*12-1, result.States, "all in which two threads have steps left")

	result, _ = searchCounting(3, 12, 0, Plan{Order: EveryState, Limit: 100})
	assert.False(t, result.Complete)
}

func TestADeepFindingHasItsShortestSchedule(t *testing.T) {
	_, found := searchCounting(2, 9, 4, Plan{Bound: 4})
	require.Empty(t, found)
	_, found = searchCounting(2, 9, 4, Plan{Order: EveryState, Limit: MaxStates})
	require.NotEmpty(t, found)
	assert.Greater(t, found[0].Steps, 7)
	assert.Equal(t, 7, found[len(found)-1].Steps)
}

func TestACycleOfStatesIsALivelock(t *testing.T) {
	result, found := searchCounting(2, 0, 0, Plan{Order: EveryState, Limit: MaxStates})
	assert.False(t, result.Complete)
	require.Len(t, found, 1)
	assert.Equal(t, fault.Livelock, found[0].Kind)

	one := calls(program.Word8, program.Store)
	again, _, err := newRun(threads(one, one), []Side{&counting{fake: newFake(program.C, nil)}},
		new(SharedProgress)).replay(found[0].Moves)
	require.NoError(t, err)
	assert.Equal(t, found[0], again)
}

func TestASideWithoutStateIsNotCovered(t *testing.T) {
	side := newFake(program.C, always(someStep))
	assert.Equal(t, Result{Opaque: true}, Search(threads(calls(program.Word8, program.Store)), []Side{side},
		new(SharedProgress), Plan{Order: EveryState}, nil))
}

func TestRandomSchedulesGoDeepAndFollowTheirSeed(t *testing.T) {
	run := func(seed uint64) []*Finding {
		_, found := searchCounting(8, 10, 4, Plan{Order: Random, Limit: 300, Seed: seed})
		return found
	}
	assert.NotEmpty(t, run(1))
	assert.Equal(t, run(1), run(1))
	assert.NotEqual(t, run(1), run(2))
}
