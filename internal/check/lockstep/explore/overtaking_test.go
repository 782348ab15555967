//go:build pysync_explore

package explore

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/lockstep/worker"
)

// This twin does as C does: a release wakes the waiters, and leaves the lock to whoever comes first.
func TestATwinWithoutItsBoundOnOvertakingIsCaught(t *testing.T) {
	if testing.Short() {
		t.Skip("it builds a worker")
	}
	overlay, dir := map[string]string{}, t.TempDir()
	for name, edits := range map[string][][2]string{
		"internal/core/line/line.go": {
			{"h := advance(b, w)\n\th.holders =", "w.Claims, w.Woken = false, true\n" +
				"if w.Woken { return Handover{first: w} }\nh := advance(b, w)\nh.holders ="},
			{"h.Holders = h.holders.HandOff()\n\tnoteHandOver(lock, first",
				"h.holders.Wake()\nh.holders = waitq.Batch{}\nnoteHandOver(lock, first"},
		},
		"pure/line.go": {{"|| w.HandedOff {", "|| w.HandedOff || w.Addr() != lock {"}},
	} {
		original, err := filepath.Abs(filepath.Join("../../../..", name))
		require.NoError(t, err)
		source, err := os.ReadFile(original)
		require.NoError(t, err)
		text := string(source)
		for _, edit := range edits {
			require.Contains(t, text, edit[0])
			text = strings.Replace(text, edit[0], edit[1], 1)
		}
		overlay[original] = filepath.Join(dir, strings.ReplaceAll(name, "/", "-"))
		require.NoError(t, os.WriteFile(overlay[original], []byte(text), 0o644))
	}
	text, err := json.Marshal(map[string]any{"Replace": overlay})
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(filepath.Join(dir, "overlay.json"), text, 0o644))
	require.NoError(t, worker.Build(t.Context(), filepath.Join(dir, "worker"), "-overlay", dir+"/overlay.json"))

	for _, name := range []string{"mutex/two", "rw/three-writers", "rw/looping-writer", "rw/looping-reader"} {
		t.Run(name, func(t *testing.T) {
			opts := reference(t, "^"+name+"$")
			opts.Worker, opts.Passes = []string{filepath.Join(dir, "worker")}, OnlyShipped
			findingOf(t, run(t, opts), fault.Overtaken)
		})
	}
}
