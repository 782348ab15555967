package main

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/pysync/pysync/cpython"
	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/lockstep/explore"
	"github.com/pysync/pysync/internal/check/lockstep/worker"
)

func referenceSource(t *testing.T) string {
	dir, ok := cpython.Cached(cpython.Reference().Version)
	if !ok {
		t.Skip(`the reference is not in the cache: run "pysync fetch"`)
	}
	return dir
}

// buildCommand builds the real command in dir, for tests in which it starts copies of itself.
func buildCommand(t *testing.T, dir string, flags ...string) string {
	binary := filepath.Join(dir, "pysync")
	output, err := exec.CommandContext(t.Context(), "go",
		slices.Concat([]string{"build", "-o", binary}, flags, []string{"."})...).CombinedOutput()
	require.NoError(t, err, "%s", output)
	return binary
}

func TestExploreWithoutItsTagBuildsAWorker(t *testing.T) {
	if worker.BuiltIn {
		t.Skip("this build has the tag")
	}
	args := []string{"explore", "--cpython", referenceSource(t), "--only", "^raw/", "--preemptions", "1"}
	scratch := t.TempDir()
	t.Setenv("TMPDIR", scratch)
	t.Setenv("GOFLAGS", "-mod=vendor") // meant for some project of the user's
	code, stdout, stderr := pysyncWith(t, args...)
	assert.Equal(t, exitOK, code, stderr)
	assert.Contains(t, stdout, "complete: ")

	t.Setenv("PATH", "")
	code, stdout, stderr = pysyncWith(t, args...)
	assert.Equal(t, exitCannotRun, code)
	assert.Regexp(t, `"go": executable file not found(.*\n)*.*-tags pysync_explore`, stderr)
	assert.Empty(t, stdout)

	left, err := os.ReadDir(scratch)
	require.NoError(t, err)
	assert.Empty(t, left)
}

func TestExploreCommand(t *testing.T) {
	if testing.Short() {
		t.Skip("-short leaves out a second build of the command")
	}
	reference := referenceSource(t)
	dir := t.TempDir()
	binary := buildCommand(t, dir, "-tags", "pysync_explore")
	t.Setenv("PYSYNC_CACHE", t.TempDir())
	search := func(wantCode int, source string, args ...string) (stdout, stderr string) {
		t.Helper()
		var out, errs strings.Builder
		cmd := exec.CommandContext(t.Context(), binary, append([]string{"explore", "--cpython", source}, args...)...)
		cmd.Stdout, cmd.Stderr = &out, &errs
		_ = cmd.Run() // the exit code says it all
		require.Equal(t, wantCode, cmd.ProcessState.ExitCode(), "%v\n%s%s", args, &out, &errs)
		return out.String(), errs.String()
	}
	withTail := func(tail string) string {
		source := t.TempDir()
		require.NoError(t, os.CopyFS(source, os.DirFS(reference)))
		file := filepath.Join(source, "Python", "parking_lot.c")
		text, err := os.ReadFile(file)
		require.NoError(t, err)
		require.NoError(t, os.WriteFile(file, append(text, tail...), 0o644))
		return source
	}

	stdout, _ := search(exitOK, reference, "--only", "^raw/", "--preemptions", "2")
	assert.Regexp(t, `in lock-step: \d+ programs, [\d,]+ schedules\n(.*\n)*complete: .* agree .* 2 preemptions\n$`,
		stdout)
	assert.NotContains(t, stdout, "states")
	stdout, _ = search(exitOK, reference, "--only", "^raw/two$|^random/raw/3$", "--seed", "7")
	assert.Regexp(t,
		`every schedule: 1 program for C and the twin; (.*\n)*`+
			`random, .* seed 7: 1 program(.*\n)*complete: .* with no bound\n$`, stdout)

	stdout, _ = search(exitCannotRun, reference, "--timeout", "1ms")
	assert.Contains(t, stdout, "cut short: ")

	page, noYield := filepath.Join(dir, "page.html"), withTail("\n#undef sched_yield\n#define sched_yield() 0\n")
	stdout, _ = search(exitDifferent, noYield, "--only", "^seq/two$", "--json", "--html", page)
	var report explore.Report
	require.NoError(t, json.Unmarshal([]byte(stdout), &report))
	assert.Equal(t, "pysync-explore/1", report.Format)
	require.NotEmpty(t, report.Findings)
	id := report.Findings[0].Replay
	text, err := os.ReadFile(page)
	require.NoError(t, err)
	assert.Contains(t, string(text), id)
	stdout, _ = search(exitDifferent, noYield, "--replay", id)
	assert.Contains(t, stdout, report.Findings[0].Summary)
	search(exitOK, reference, "--replay", id)
	stdout, _ = search(exitDifferent, noYield, "--replay", id+"z"+id[strings.LastIndex(id, ":")+1:])
	assert.NotContains(t, stdout, "cannot follow", "the finding comes before the move that does not fit")
	stdout, _ = search(exitDifferent, noYield, "--replay", id[:strings.LastIndex(id, ":")]+":z")
	assert.Regexp(t, `cannot follow the replay id .*:z, so it searched that program\n(.*\n)*different: `, stdout)

	opposite := programFile(t, "t1: lock a; lock b; unlock b; unlock a\r\nt2: lock b; lock a; unlock a; unlock b\r\n")
	stdout, _ = search(exitDifferent, reference, opposite, "--preemptions", "1")
	assert.Regexp(t, `(?s)2 outcomes within 1 preemption.*waits for ever in Lock\(a\).*\ndeadlock: `, stdout)
	search(exitOK, reference, "--preemptions", "0", opposite)

	yieldsTwice := withTail("\n#undef sched_yield\n#define sched_yield() note(YIELD, 0, 0, 2, 0)\n")
	stdout, _ = search(exitOK, yieldsTwice, "--base", reference, "--only", "^seq/wraps$", "--preemptions", "1")
	assert.Contains(t, stdout, "\nequivalent: ")

	forWindows := withTail("\n#ifdef MS_WINDOWS\nint more;\n#endif\n")
	stdout, _ = search(exitCannotRun, forWindows, "--base", reference, "--only", "^seq/wraps$")
	assert.Regexp(t, `not compiled: Python/parking_lot\.c:\d+ of the new tree \| int more;\n(.*\n)*unreached: `, stdout)
	stdout, _ = search(exitOK, forWindows, "--base", reference, "--only", "^seq/wraps$", "--allow-unreached")
	assert.Regexp(t, `int more;\n(.*\n)*complete: .*but for 2 changed lines`, stdout)

	_, stderr := search(exitCannotRun, withTail("\nint broken = ;\n"), "--html", page)
	assert.Regexp(t, `parking_lot\.c:\d+:\d+: error`, stderr)
	kept, err := os.ReadFile(page)
	require.NoError(t, err)
	assert.Equal(t, text, kept, "a failed run leaves the old page")
	entries, err := os.ReadDir(dir)
	require.NoError(t, err)
	assert.Len(t, entries, 2, "and no temporary file")

	for want, args := range map[string][]string{
		"from 0 to 10":              {"--preemptions", "-1"},
		"no program's name":         {"--only", "absent"},
		"error parsing regexp":      {"--only", "("},
		"start with v1:":            {"--replay", "v0:x"},
		"--replay is empty":         {"--replay", ""},
		"--cpython is empty":        {"--cpython", ""},
		"does not go with":          {"--replay", id, "--preemptions", "3"},
		"with --preemptions":        {"--exhaustive", "--preemptions", "2"},
		"must not be negative":      {"--timeout", "-1s"},
		"not a regular file":        {"--html", dir},
		"cannot write in":           {"--html", filepath.Join(dir, "absent", "page.html")},
		"not a CPython source fold": {"--cpython", dir},
	} {
		stdout, stderr := search(exitCannotRun, reference, args...)
		assert.Contains(t, stderr, want)
		assert.Empty(t, stdout)
	}
}

func programFile(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "my program.txt")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o644))
	return path
}

func TestExploreRefusesABadFileBeforeItBuildsAnything(t *testing.T) {
	if err := worker.Supported(); err != nil {
		t.Skip(err)
	}
	t.Setenv("PATH", "")
	good := programFile(t, "t1: lock a")
	for want, args := range map[string][]string{
		`my program.txt:2:13: unknown call "lokc"; did you mean "lock"?` +
			"\n    t2: lock b; lokc a\n                ^\n": {
			programFile(t, "t1: lock a\nt2:\tlock b; lokc a\n"),
		},
		"at most 64 KiB":          {"/dev/zero"},
		"no such file":            {good + ".absent"},
		"is a folder":             {t.TempDir()},
		"file is empty":           {""},
		"unexpected argument":     {good, "--json", good},
		"from the catalogue":      {good, "--only", "raw"},
		"program's own file":      {"--html", good, good},
		"--base is empty":         {good, "--base="},
		"so it needs --base":      {"--allow-unreached"},
		"--follows is for the tw": {"--base", "old", "--follows", "3.14"},
	} {
		code, stdout, stderr := pysyncWith(t, append([]string{"explore"}, args...)...)
		assert.Equal(t, exitCannotRun, code, want)
		assert.Contains(t, stderr, want)
		assert.Empty(t, stdout, want)
	}
}

func TestAProgramInUTF16IsReadWhole(t *testing.T) {
	const text = "t1: lock café 500µs\r\n"
	want, err := readProgram(t.Context(), programFile(t, text))
	require.NoError(t, err)
	for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
		padded := strings.Repeat(" ", program.MaxFileSize-len(text)) + text
		wide, err := unicode.UTF16(order, unicode.UseBOM).NewEncoder().String(padded)
		require.NoError(t, err)
		got, err := readProgram(t.Context(), programFile(t, wide))
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
}
