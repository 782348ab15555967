//go:build pysync_explore

package explore

import (
	"fmt"
	"maps"
	"path"
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/check/common/cbuild"
	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/common/sched"
	"github.com/pysync/pysync/internal/check/common/tree"
	"github.com/pysync/pysync/internal/check/lockstep/cside"
	"github.com/pysync/pysync/internal/check/lockstep/patch"
	"github.com/pysync/pysync/internal/dev/need"
)

// unreachable has the lines of the reference that no program can run, with the reasons.
var unreachable = map[string]string{
	"lock.c:319":        "it follows a fatal error",
	"lock.c:320":        "it follows a fatal error",
	"parking_lot.c:70":  "sem_init does not fail for a private semaphore that starts at 0",
	"parking_lot.c:162": "a wait on a valid semaphore fails only by a signal or a timeout",
	"parking_lot.c:163": "the same statement",
	"parking_lot.c:164": "the same statement",
	"parking_lot.c:241": "sem_post does not fail on a valid semaphore with at most one post",
	"parking_lot.c:302": "a word is 1, 2, 4 or 8 bytes long",
}

// Against an empty base every statement and operand is a change, and so gets a probe.
func TestTheCatalogueRunsEveryStatementOfTheC(t *testing.T) {
	if testing.Short() || runtime.GOOS != "linux" {
		t.Skip("it searches the catalogue, and knows the lines that Linux compiles")
	}
	dir := need.Source(t)
	source, err := tree.Read(dir)
	require.NoError(t, err)
	coverage := patch.New(source.Files, nil)
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	for _, v := range plainVariants {
		spec := (&subject{dir: dir}).spec(t.Context(), v)
		unit, err := cbuild.Preprocess(t.Context(), spec)
		require.NoError(t, err)
		probed, err := coverage.Instrument([2][]byte{unit})
		require.NoError(t, err)
		spec.Text = probed[0]
		library, err := cbuild.Build(t.Context(), spec)
		require.NoError(t, err)
		side, err := cside.Open(library.Path, program.C)
		require.NoError(t, err)
		for _, p := range program.All() {
			if p.Spin == v.spin && !p.Mixed && p.Sides()&program.C != 0 {
				sched.Search(p, []sched.Side{side}, new(sched.SharedProgress), sched.Plan{Bound: 2},
					func(*sched.Finding) {})
			}
		}
	}
	ran := map[int]bool{}
	for _, probe := range cside.Probes() {
		ran[probe] = true
	}
	var missed []string
	for _, line := range coverage.Unreached(ran) {
		if path.Ext(line.File) == ".c" && (line.Reason == patch.NotRun || line.Reason == patch.PartlyRun) {
			missed = append(missed, fmt.Sprintf("%s:%d", path.Base(line.File), line.Line))
		}
	}
	assert.ElementsMatch(t, slices.Collect(maps.Keys(unreachable)), missed)
}
