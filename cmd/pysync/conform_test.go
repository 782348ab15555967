package main

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/conformance"
	"github.com/pysync/pysync/internal/dev/need"
)

type conformJSON struct {
	Agree bool
	conformance.Report
}

func conformAsJSON(t *testing.T, wantCode int, args ...string) (report conformJSON) {
	t.Helper()
	code, stdout, stderr := pysyncWith(t, append([]string{"conform", "--json"}, args...)...)
	require.Equal(t, wantCode, code, "%s%s", stdout, stderr)
	require.NoError(t, json.Unmarshal([]byte(stdout), &report))
	assert.Equal(t, 1, report.Format)
	assert.Equal(t, wantCode == exitOK, report.Agree)
	return report
}

// changedCPython returns a copy of the lock files with one change to lock.c.
func changedCPython(t *testing.T, pattern, replacement string) string {
	need.Shared(t)
	dir := filepath.Join(t.TempDir(), "my cpython")
	require.NoError(t, os.CopyFS(dir, os.DirFS(need.Source(t))))
	file := filepath.Join(dir, "Python", "lock.c")
	text, err := os.ReadFile(file)
	require.NoError(t, err)
	require.Regexp(t, pattern, string(text))
	require.NoError(t, os.WriteFile(file, regexp.MustCompile(pattern).ReplaceAll(text, []byte(replacement)), 0o600))
	t.Setenv("PYSYNC_CACHE", t.TempDir())
	return dir
}

func compilePort(t *testing.T, source string, flags ...string) string {
	need.Shared(t)
	lib := filepath.Join(t.TempDir(), "port.so")
	out, err := exec.Command(need.CC(), append([]string{"-shared", "-fPIC", "-pthread", "-Wall", "-Wextra", "-Werror",
		"-o", lib, source}, flags...)...).CombinedOutput()
	require.NoError(t, err, "%s", out)
	return lib
}

func TestConformAgrees(t *testing.T) {
	reference := need.Reference(t)
	code, stdout, stderr := pysyncWith(t, "conform", "--programs", "20", "--seed", "7", "--rounds", "10")
	assert.Equal(t, exitOK, code, stderr)
	assert.Regexp(t, `mutex/hand-off +passed +passed +passed\n`, stdout)
	assert.Regexp(t, `mutex/misuse +passed +skipped: lacks misuse-guards +passed\n`, stdout)
	assert.Regexp(t, `Programs: +20 agreed \(\d+ calls, seeds from 7\)\nSearch: +skipped: .*\n`+
		`Steps: +skipped: it is for a port in a shared library.*\nAGREE: the twin and `+reference.String(), stdout)
}

func TestConformFindsAChangeToCPython(t *testing.T) {
	source := changedCPython(t, `handed_off = should\w+`, "handed_off = should_be_fair = 0")
	code, stdout, _ := pysyncWith(t, "conform", "--cpython", source, "--only", "scenarios/mutex,programs", "--programs",
		"30")
	assert.Equal(t, exitDifferent, code)
	assert.Regexp(t, `mutex/hand-off +passed +FAILED +FAILED\n`, stdout)
	assert.Regexp(t, `DIFFERENCE mutex/hand-off, in loaded unpinned(?s:.*)add: --only scenarios/mutex/hand-off\n`,
		stdout)
	assert.Contains(t, stdout, "DIFFERENT: the twin and loaded unpinned")
}

func TestConformShowsTheCompilersMessage(t *testing.T) {
	code, _, stderr := pysyncWith(t, "conform", "--cpython", changedCPython(t, `\z`, "\n#error my typo\n"))
	assert.Equal(t, exitCannotRun, code)
	assert.Contains(t, stderr, "my typo")
}

func TestEngines(t *testing.T) {
	shared := need.Shared(t)
	t.Setenv("PYSYNC_LIBPYTHON", compilePort(t, "testdata/port.c"))
	code, stdout, _ := pysyncWith(t, "engines", "--json")
	require.Equal(t, exitOK, code)
	var list struct {
		Format  int
		Engines []engineInfo
	}
	require.NoError(t, json.Unmarshal([]byte(stdout), &list))
	assert.Equal(t, 1, list.Format)
	require.Len(t, list.Engines, 4)
	_, err := pysync.Compiled()
	assert.Equal(t, err == nil, list.Engines[1].Default)
	assert.Equal(t, err != nil, list.Engines[0].Default)
	assert.Equal(t, shared.Path(), list.Engines[2].Path)
	assert.Contains(t, list.Engines[3].Missing, pysync.CapEvent)

	t.Setenv("PYSYNC_LIBPYTHON", "testdata/port.c")
	code, stdout, _ = pysyncWith(t, "engines")
	assert.Equal(t, exitOK, code)
	assert.Regexp(t, `(?m)^twin 3\.13\.\d+ .*nothing +built in$`, stdout)
	assert.Contains(t, stdout, `Not available: open "testdata/port.c"`)
}
