//go:build pysync_explore

package explore

import (
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/core/version"
	"github.com/pysync/pysync/internal/dev/need"
)

func reconstructed(t *testing.T, name string) Options {
	opts := reference(t, "")
	opts.Source, opts.Passes, opts.Preemptions = need.Reconstruction(t, name), WithoutOrders, 1
	opts.Passes |= WithoutShipped
	opts.CFlags = []string{"-Wall", "-Wextra", "-Werror"}
	opts.Filter = func(p *program.Program) bool { return !p.Mixed && p.Sides()&program.C != 0 && p.Name != leaks }
	return opts
}

func TestTheTwinFollowsAReconstruction(t *testing.T) {
	for _, name := range []string{"3.14", "3.15"} {
		t.Run(name, func(t *testing.T) {
			report := run(t, reconstructed(t, name))
			assert.Empty(t, report.Findings)
			assert.Equal(t, Complete, report.Result)
			assert.Equal(t, [2]string{name, name}, [2]string{report.SourceFollows, report.Follows})
			assert.Empty(t, report.Skipped)
		})
	}
}

// A waiter that reloads the byte must be able to spin to the end, park and time out
// while the holder could run. The twin as it ships does, and C must be seen to.
func TestASpinThatReloadsIsNotTakenForBlocked(t *testing.T) {
	opts := reconstructed(t, "3.15")
	opts.Only, opts.Preemptions = regexp.MustCompile(`^mutex/timed(-signals)?\+spin$`), 2
	opts.Passes &^= WithoutShipped
	report := run(t, opts)
	assert.Empty(t, report.Findings)
	assert.Equal(t, Complete, report.Result)
}

// The recursive calls are left out: the twin has them in every version.
func TestEachDifferenceOfTheTwinIsSeen(t *testing.T) {
	opts := reconstructed(t, "3.15")
	opts.First = true
	for trait, where := range map[version.Traits]string{
		version.SkipFirst: "section/same-detach", version.SkipSecond: "section/second-of-pair",
		version.SkipPair:   "section/same-pair",
		version.DetachOnce: "section/timeout-behind-rival", version.FailIfInterrupted: "mutex/fail-if-interrupted",
		version.PythonLock: "mutex/finalizing", version.SpinReload: `mutex/spins-out\+spin`,
		version.SkipStopped: "world/held",
	} {
		without := version.V315 &^ trait
		opts.Follows, opts.Only = &without, regexp.MustCompile("^"+where+"$")
		assert.Equal(t, Different, run(t, opts).Result, "without %s", trait.Names())
	}
}

func TestWhatATreeLacksIsSkippedByName(t *testing.T) {
	opts := reconstructed(t, "main")
	opts.Only = regexp.MustCompile("^(seq/wraps|event/two)$")
	report := run(t, opts)
	assert.Equal(t, Complete, report.Result)
	assert.Equal(t, 1, report.LockStep.Programs)
	require.Len(t, report.Skipped, 1)
	assert.Equal(t, "seq/wraps", report.Skipped[0].Program)
	assert.Contains(t, report.Skipped[0].Lacks, "_PySeqLock_BeginRead")

	opts.Only = regexp.MustCompile("^seq/wraps$")
	_, err := Run(t.Context(), opts)
	assert.ErrorContains(t, err, "there is nothing to run")
}
