package entries

import (
	"os"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/conformance"
	"github.com/pysync/pysync/internal/check/common/reference"
	"github.com/pysync/pysync/internal/dev/need"
)

func TestCThatExcludesNobodyFailsThroughTheWrappersToo(t *testing.T) {
	need.OneMode(t)
	need.Shared(t)
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, os.DirFS(need.Source(t))))
	locking := regexp.MustCompile(`(?m)^_PyRWMutex_R?Lock\(.*\n\{`)
	write(t, dir, files[0], locking.ReplaceAllString(read(t, dir, files[0]), "$0 return;"))
	path, err := reference.Build(t.Context(), dir)
	require.NoError(t, err)
	lib, err := pysync.Open(path)
	require.NoError(t, err)

	report, err := conformance.Check(t.Context(), conformance.Twin(),
		conformance.Options{Reference: lib, Only: []string{"scenarios/rwmutex/states"}})
	require.NoError(t, err)
	statuses := map[string]conformance.Status{}
	for _, result := range report.Scenarios {
		statuses[result.Side] = result.Status
	}
	assert.Equal(t, conformance.Failed, statuses[lib.String()+", C entry points"])
	assert.Equal(t, conformance.Failed, statuses[lib.String()+", Go wrappers"])
}
