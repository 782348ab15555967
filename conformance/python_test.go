package conformance_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/conformance"
	"github.com/pysync/pysync/internal/core/version"
	"github.com/pysync/pysync/internal/dev/need"
	"github.com/pysync/pysync/internal/dev/pythons"
)

func TestTwinAgainstRealPythons(t *testing.T) {
	need.EachPython(t, func(t *testing.T, p pythons.Python) {
		lib, err := pysync.Open(p.Lib)
		require.NoError(t, err)
		require.NoError(t, lib.Initialize())

		// all the steps take seconds
		only := []string{"scenarios", "rounds", "programs", "steps/mutex/unlock+lock", "steps/section/a-then-b+pair"}
		report, err := conformance.Check(t.Context(), conformance.TwinOf(p.Version), conformance.Options{
			Reference: lib, Seed: 1 << 22, Programs: programs(), Rounds: rounds(), Only: only,
		})
		require.NoError(t, err)
		assert.Empty(t, failures(report))
		assert.Nil(t, report.Difference, "%v", report.Difference)
		assert.Equal(t, programs(), report.Programs)
		assert.Equal(t, p.Version, report.Release)
		follows := version.OfRelease(p.Version).String()
		assert.Equal(t, [2]string{follows, follows}, [2]string{report.Follows, report.ReferenceFollows})
		// No libpython exports the raw mutex, and under a GIL sections lock nothing.
		if p.FreeThreaded {
			assert.Equal(t, []string{"raw-mutex"}, report.Skipped)
		} else {
			assert.Equal(t, []string{"raw-mutex", "critical-sections", "section-reentry"}, report.Skipped)
		}
	})
}
