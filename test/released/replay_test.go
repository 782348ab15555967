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

var releases = []string{"d1f5d1d", "86a76aa", "6082125"}

func TestEverySavedIDNamesAProgram(t *testing.T) {
	for _, release := range releases {
		ids := strings.Fields(string(saved(t, release+"/catalogue.txt")))
		require.NotEmpty(t, ids)
		for _, id := range ids {
			assert.NoError(t, explore.Options{Replay: id}.Check())
		}
	}
}

// sourceFor returns a pinned release's files, or for "FILE:LINE" a copy of 3.13.15's
// with that line left empty.
func sourceFor(t *testing.T, source string) string {
	need.Shared(t)
	release, file, line := source, "", 0
	name, number, changed := strings.Cut(source, ":")
	if changed {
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

func (r replay) run(t *testing.T, release string, wantCode int) explore.Report {
	args := []string{"explore", "--json", "--replay", r.Replay, "--cpython", sourceFor(t, cmp.Or(r.Source, "3.13.15"))}
	if r.Base != "" {
		args = append(args, "--base", sourceFor(t, r.Base))
	}
	if r.File != "" {
		args = append(args, filepath.Join("testdata", release, "programs", r.File))
	}
	return decode[explore.Report](t, pysync(t, wantCode, args...))
}

func TestSavedReplayIDsShowTheirFindings(t *testing.T) {
	type finding struct {
		replay
		Class, Site, Summary string
	}
	for _, release := range releases {
		for _, want := range decode[[]finding](t, saved(t, release+"/findings.json")) {
			t.Run(want.Replay, func(t *testing.T) {
				report := want.run(t, release, 1)
				require.Len(t, report.Findings, 1)
				got := report.Findings[0]
				assert.Equal(t, []string{want.Class, want.Site, want.Summary},
					[]string{got.Class, got.Site, got.Summary})
				assert.Empty(t, report.Unfollowed)
			})
		}
	}
}

// A replay runs on to the end, so an id that has lost or gained a step comes back changed. Only
// the twin's own steps may change, and then the id's program is searched.
func TestSavedReplayIDsAreTheSameSchedules(t *testing.T) {
	type schedule struct {
		replay
		Steps, Preemptions int
	}
	for _, release := range releases[1:] {
		for _, want := range decode[[]schedule](t, saved(t, release+"/schedules.json")) {
			t.Run(want.Replay, func(t *testing.T) {
				report, fields := want.run(t, release, 0), strings.Split(want.Replay, ":")
				if report.Unfollowed != "" {
					assert.Contains(t, []string{"shipped", "twin"}, fields[3])
					assert.Equal(t, fields[1], report.Programs[0].Name)
					assert.Greater(t, report.Programs[0].Schedules, uint64(1))
					return
				}
				got := report.Replayed
				require.NotNil(t, got)
				assert.Equal(t, want.Replay, got.Replay)
				if fields[3] != "shipped" {
					assert.Equal(t, []int{want.Steps, want.Preemptions}, []int{got.Steps, got.Preemptions})
				}
			})
		}
	}
}

func TestAnIDThatCannotBeFollowedShowsItsFindingWithANewID(t *testing.T) {
	for why, old := range map[string]replay{
		"a move is not possible":  {Replay: "v1:file:21f2:both:a9", File: "opposite.txt"},
		"the twin goes on":        {Replay: "v1:file:21f2:shipped:a", File: "opposite.txt"},
		"the program has changed": {Replay: "v1:raw/two-signals:0000:both:a", Source: "3.13.5"},
	} {
		t.Run(why, func(t *testing.T) {
			report := old.run(t, "86a76aa", 1)
			assert.Equal(t, old.Replay, report.Unfollowed)
			require.NotEmpty(t, report.Findings)
			old.Replay = report.Findings[0].Replay
			again := old.run(t, "86a76aa", 1)
			assert.Empty(t, again.Unfollowed)
			assert.Equal(t, report.Findings[0].Summary, again.Findings[0].Summary)
		})
	}
}
