package released

import (
	"cmp"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/cpython"
	"github.com/pysync/pysync/internal/check/lockstep/explore"
	"github.com/pysync/pysync/internal/dev/need"
)

func TestEveryReleasedProgramIsStillKnown(t *testing.T) {
	ids := strings.Fields(string(saved(t, "d1f5d1d/catalogue.txt")) + string(saved(t, "86a76aa/catalogue.txt")))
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

// A replay is an id, and what "pysync explore" needs with it.
type replay struct{ Replay, Source, Base, File string }

func (r replay) run(t *testing.T, wantCode int) explore.Report {
	args := []string{"explore", "--json", "--replay", r.Replay, "--cpython", sourceFor(t, cmp.Or(r.Source, "3.13.15"))}
	if r.Base != "" {
		args = append(args, "--base", sourceFor(t, r.Base))
	}
	if r.File != "" {
		args = append(args, programs+r.File)
	}
	return decode[explore.Report](t, pysync(t, wantCode, args...))
}

func TestSavedReplayIDsShowTheirFindings(t *testing.T) {
	type finding struct {
		replay
		Class, Site, Summary string
	}
	for _, name := range []string{"d1f5d1d/findings.json", "86a76aa/findings.json"} {
		for _, want := range decode[[]finding](t, saved(t, name)) {
			t.Run(want.Replay, func(t *testing.T) {
				report := want.run(t, 1)
				require.Len(t, report.Findings, 1)
				got := report.Findings[0]
				assert.Equal(t, []string{want.Class, want.Site, want.Summary}, []string{got.Class, got.Site, got.Summary})
			})
		}
	}
}

// A replay runs on to the end, so an id that has lost or gained a step comes back changed.
func TestSavedReplayIDsAreTheSameSchedules(t *testing.T) {
	type schedule struct {
		replay
		Steps, Preemptions int
	}
	for _, want := range decode[[]schedule](t, saved(t, "86a76aa/schedules.json")) {
		t.Run(want.Replay, func(t *testing.T) {
			got := want.run(t, 0).Replayed
			require.NotNil(t, got)
			assert.Equal(t, []any{want.Replay, want.Steps, want.Preemptions}, []any{got.Replay, got.Steps, got.Preemptions})
		})
	}
}
