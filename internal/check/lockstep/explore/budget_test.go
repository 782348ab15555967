//go:build pysync_explore

package explore

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/check/common/sched"
)

// eightThreads returns a file whose threads each make call, and then six calls that take no
// time. So it has the small budget of a large file, and quick schedules.
func eightThreads(call string) string {
	text := "gil: yes"
	for t := range 8 {
		text += fmt.Sprintf("\nt%d: %s; repeat 3 { begin a; end }", t+1, call)
	}
	return text
}

func TestABoundThatDoesNotFitIsLowered(t *testing.T) {
	opts := withFile(t, reference(t, ""), eightThreads("load x"))
	opts.Depth, opts.Passes = Budgeted, WithoutOrders
	report := run(t, opts)
	assert.Equal(t, Complete, report.Result)
	assert.Equal(t, map[string]int{"both": 0}, report.Lowered)
	assert.Zero(t, report.Preemptions)
	assert.EqualValues(t, 8*7*6*5*4*3*2, report.LockStep.Schedules)
}

func TestASearchForWhichNoBoundFitsIsNoPass(t *testing.T) {
	// In this one, each thread's sleep may also be interrupted.
	report := searchFile(t, "only: c\ninterrupts: 1\n"+eightThreads("park w 0 1ms"))
	assert.Equal(t, map[string]int{"c": -1}, report.Lowered)
	assert.Equal(t, CutShort, report.Result)
	assert.NotEmpty(t, report.Outcomes)
}

func TestFindingsHaveALimit(t *testing.T) {
	// The assert can meet hundreds of wrong values, and each is a finding of its own.
	const text = "t1: assert x == 0\nt2: repeat 30 { increment x }\nt3: repeat 30 { increment x 100 }"
	report := run(t, withFile(t, reference(t, ""), text))
	require.Len(t, report.Findings, sched.MaxFindings)
	assert.Equal(t, Different, report.Result)
}
