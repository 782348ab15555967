package main

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/check/stepping/steps"
	"github.com/pysync/pysync/internal/dev/mutate"
	"github.com/pysync/pysync/internal/dev/need"
)

// This is a sample of what "mutate -families splits" measures. A run stops at the first
// round that fails, so it is given far more than it takes, and needs no luck.
func TestConformRejectsRacesPlantedInCPython(t *testing.T) {
	need.Shared(t)
	source := need.Source(t)
	mutants, err := mutate.OfC(source)
	require.NoError(t, err)
	sample := []struct{ mutant, race string }{
		{"_PyEvent_Notify split", "event/notify+wait"},
		{"_PyMutex_TryUnlock store", "mutex/unlock+lock"},
		{"_PyRWMutex_RUnlock split", "rwmutex/runlock+write"},
		{"_PyRawMutex_UnlockSlow split", "raw-mutex/unlock+twice+twice"},
	}
	if testing.Short() {
		sample = sample[:1]
	}
	t.Setenv("PYSYNC_CACHE", t.TempDir())
	for _, c := range sample {
		t.Run(c.mutant, func(t *testing.T) {
			at := slices.IndexFunc(mutants, func(m mutate.Mutant) bool {
				_, how, _ := strings.Cut(m.Name, " ")
				return m.Function+" "+how == c.mutant
			})
			require.GreaterOrEqual(t, at, 0)
			dir := filepath.Join(t.TempDir(), "cpython")
			require.NoError(t, mutants[at].Write(dir, source))
			report := conformAsJSON(t, exitDifferent, "--cpython", dir, "--only", "rounds/"+c.race, "--rounds",
				"100000")
			require.Len(t, report.Findings, 1)
			kind, _ := mutants[at].Lock()
			assert.Equal(t, kind+"/lost-wake-up", report.Findings[0].Name)
			assert.Equal(t, report.Reference, report.Findings[0].Side)
			assert.Contains(t, report.Layers[1].Detail, "widened")
			if steps.Supported() == nil {
				report = conformAsJSON(t, exitDifferent, "--cpython", dir, "--only", "steps/"+c.race)
				require.Len(t, report.Findings, 1)
				assert.Equal(t, report.Reference, report.Findings[0].Side)
				assert.Contains(t, report.Findings[0].Detail, "(libpysync-reference.so+0x")
			}
		})
	}
}
