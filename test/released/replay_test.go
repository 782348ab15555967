package released

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/cpython"
	"github.com/pysync/pysync/internal/check/explore"
	"github.com/pysync/pysync/internal/dev/need"
)

func TestEveryReleasedProgramIsStillKnown(t *testing.T) {
	ids := strings.Fields(string(saved(t, "catalogue.txt")))
	require.NotEmpty(t, ids)
	for _, id := range ids {
		assert.NoError(t, explore.Options{Replay: id}.Check())
	}
}

// sourceFor returns a pinned release's files, or for "FILE:LINE" a copy of 3.13.15's
// with that line left empty.
func sourceFor(t *testing.T, source string) string {
	need.Shared(t)
	release, file, line := source, "", 0
	if name, number, edited := strings.Cut(source, ":"); edited {
		release, file = "3.13.15", name
		line, _ = strconv.Atoi(number) // 0 fails below
	}
	dir, ok := cpython.Cached(release)
	if !ok {
		t.Skipf(`CPython %s is not in the cache: run "pysync fetch --release %[1]s --to DIR"`, release)
	}
	if file == "" {
		return dir
	}
	edited := t.TempDir()
	require.NoError(t, os.CopyFS(edited, os.DirFS(dir)))
	path := filepath.Join(edited, "Python", file)
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	lines := strings.Split(string(text), "\n")
	lines[line-1] = ""
	require.NoError(t, os.WriteFile(path, []byte(strings.Join(lines, "\n")), 0o600))
	return edited
}

func TestSavedReplayIDsShowTheirFindings(t *testing.T) {
	builds := t.TempDir() // builds of broken C do not belong in the user's cache
	for _, want := range decode[[]struct{ Source, Replay, Class, Site, Summary string }](t, saved(t, "findings.json")) {
		t.Run(want.Replay, func(t *testing.T) {
			source := sourceFor(t, want.Source)
			t.Setenv("PYSYNC_CACHE", builds)
			report := decode[explore.Report](t, pysync(t, 1, "explore", "--cpython", source, "--replay", want.Replay, "--json"))
			require.Len(t, report.Findings, 1)
			got := report.Findings[0]
			assert.Equal(t, []string{want.Class, want.Site, want.Summary}, []string{got.Class, got.Site, got.Summary})
		})
	}
}
