package explore_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/check/explore"
	"github.com/pysync/pysync/internal/check/program"
	"github.com/pysync/pysync/internal/check/sched"
	"github.com/pysync/pysync/internal/check/worker"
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
	reached, complete := c.Outcomes(p, 2, 0, nil)
	assert.True(t, complete)
	assert.ElementsMatch(t, []string{
		"[TryLock(a) = ok TryLock(a) = ok] a=0", "[TryLock(a) = ok TryLock(a) = no] a=0", "[TryLock(a) = no TryLock(a) = ok] a=0",
	}, described(p, reached))

	first, complete := c.Outcomes(p, 2, 0, []program.Outcome{reached[0].Outcome})
	assert.False(t, complete)
	assert.Len(t, first, 1, "it stops at what was wanted")
}

func TestDeadlockIsAnOutcome(t *testing.T) {
	both := func(first, second program.Object) []program.Call {
		return []program.Call{
			{Op: program.Lock, On: first}, {Op: program.Lock, On: second}, {Op: program.Unlock, On: second}, {Op: program.Unlock, On: first},
		}
	}
	p := &program.Program{Threads: [][]program.Call{both(program.MutexA, program.MutexB), both(program.MutexB, program.MutexA)}}
	reached, _ := oracle(t).Outcomes(p, 1, 0, nil)
	require.Equal(t, []string{"[finishes finishes] a=0 b=0", "[Lock(b) waits for ever Lock(a) waits for ever] a=3 b=3"}, described(p, reached))
	assert.False(t, reached[0].Deadlock())
	assert.True(t, reached[1].Deadlock())
}
