package explore_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/common/sched"
	"github.com/pysync/pysync/internal/check/lockstep/explore"
	"github.com/pysync/pysync/internal/check/lockstep/worker"
	"github.com/pysync/pysync/internal/dev/need"
)

func oracle(t *testing.T) *explore.Oracle {
	if err := worker.Supported(); err != nil {
		t.Skip(err)
	}
	o, err := explore.NewOracle(t.Context(), need.Source(t))
	require.NoError(t, err)
	return o
}

func described(p *program.Program, reached []*sched.Reached) (lines []string) {
	for _, o := range reached {
		threads, words := p.DescribeOutcome(o.Outcome)
		lines = append(lines, fmt.Sprint(threads, " ", words))
	}
	return lines
}

func TestOracleListsWhatCCanReach(t *testing.T) {
	c, p := oracle(t), program.Find("mutex/try")
	all := c.Search(p, sched.Plan{Bound: 2, Outcomes: true})
	assert.True(t, all.Complete)
	assert.ElementsMatch(t, []string{
		"[TryLock(a) = ok TryLock(a) = ok] a=0", "[TryLock(a) = ok TryLock(a) = no] a=0",
		"[TryLock(a) = no TryLock(a) = ok] a=0",
	}, described(p, all.Reached))

	first := c.Search(p, sched.Plan{Bound: 2, Outcomes: true, Wanted: []program.Outcome{all.Reached[0].Outcome}})
	assert.False(t, first.Complete)
	assert.Len(t, first.Reached, 1, "it stops at what was wanted")
}

func TestDeadlockIsAnOutcome(t *testing.T) {
	both := func(first, second program.Object) []program.Call {
		return []program.Call{
			{Op: program.Lock, On: first}, {Op: program.Lock, On: second}, {Op: program.Unlock, On: second},
			{Op: program.Unlock, On: first},
		}
	}
	p := &program.Program{Threads: [][]program.Call{both(program.MutexA, program.MutexB),
		both(program.MutexB, program.MutexA)}}
	reached := oracle(t).Search(p, sched.Plan{Bound: 1, Outcomes: true}).Reached
	require.Equal(t, []string{"[finishes finishes] a=0 b=0", "[Lock(b) waits for ever Lock(a) waits for ever] a=3 b=3"},
		described(p, reached))
	assert.False(t, reached[0].Deadlock())
	assert.True(t, reached[1].Deadlock())
}
