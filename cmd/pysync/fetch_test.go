package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/cpython"
)

// Every fetch here has --from or is refused before any source is tried, so none
// can reach the network.

func fetchWith(t *testing.T, args ...string) (code int, stdout, stderr string) {
	var out, errs strings.Builder
	code = run(t.Context(), append([]string{"fetch"}, args...), &out, &errs)
	return code, out.String(), errs.String()
}

// fetchable returns a folder of the release's real files, and moves the test to
// an empty working folder and an empty cache.
func fetchable(t *testing.T, release cpython.Release) string {
	from, ok := cpython.Cached(release.Version)
	if !ok {
		t.Skipf(`needs CPython's files: run "pysync fetch --release %s"`, release.Version)
	}
	t.Setenv("PYSYNC_CACHE", filepath.Join(t.TempDir(), "my cache"))
	t.Chdir(t.TempDir())
	return from
}

func TestFetchInACheckout(t *testing.T) {
	from := fetchable(t, cpython.Reference())
	require.NoError(t, os.WriteFile("go.mod", []byte("module github.com/pysync/pysync\n"), 0o644))
	require.NoError(t, os.Mkdir("docs", 0o755))
	t.Chdir("docs")

	code, stdout, stderr := fetchWith(t, "--from", from)
	require.Equal(t, exitOK, code, stderr)
	assert.Empty(t, stdout)
	assert.NotContains(t, stderr, "WARNING")
	release, err := cpython.Identify("../cpython/src")
	require.NoError(t, err)
	assert.Equal(t, cpython.Reference(), release)
}

func TestFetchOutsideACheckout(t *testing.T) {
	for module, mode := range map[string]os.FileMode{
		"github.com/pysync/pysync-user": 0o644,
		"github.com/pysync/pysync":      0o444, // as in the module cache
	} {
		t.Run(module, func(t *testing.T) {
			from := fetchable(t, cpython.Reference())
			require.NoError(t, os.WriteFile("go.mod", []byte("module "+module+"\n"), mode))
			code, stdout, stderr := fetchWith(t, "--from", from)
			require.Equal(t, exitOK, code, stderr)
			assert.NoDirExists(t, "cpython")
			dir, ok := cpython.Cached(cpython.Reference().Version)
			require.True(t, ok)
			line, err := exportLine(cpython.Result{Release: cpython.Reference(), Dir: dir})
			require.NoError(t, err)
			assert.Equal(t, line+"\n", stdout)
		})
	}
}

func TestFetchWarnsOfAnOldRelease(t *testing.T) {
	old := cpython.Releases()[1]
	code, _, stderr := fetchWith(t, "--from", fetchable(t, old), "--to", "files")
	require.Equal(t, exitOK, code, stderr)
	assert.Contains(t, stderr, "WARNING: "+old.Version+" has lock bugs")
	assert.FileExists(t, "files/Python/lock.c")
}

func TestFetchThatCannotRun(t *testing.T) {
	t.Setenv("PYSYNC_CACHE", t.TempDir())
	t.Chdir(t.TempDir())
	for want, args := range map[string][]string{
		"is not pinned":            {"--release", "2.7.18"},
		"Python/lock.c is missing": {"--from", "."},
		"unexpected argument":      {"--from", ".", "3.13.15"},
	} {
		code, stdout, stderr := fetchWith(t, args...)
		assert.Equal(t, exitCannotRun, code)
		assert.Empty(t, stdout)
		assert.Contains(t, stderr, want)
	}
}

// The line passes through a shell and then through the go command's own splitting.
func TestFetchExportLineReachesTheCompiler(t *testing.T) {
	for _, tool := range []string{"sh", "go"} {
		if _, err := exec.LookPath(tool); err != nil {
			t.Skipf("needs %s", tool)
		}
	}
	work := t.TempDir()
	const program = "package p\n\nimport \"C\"\n"
	require.NoError(t, os.WriteFile(filepath.Join(work, "p.go"), []byte(program), 0o644))
	for _, name := range []string{"it's my $HOME `x`", `a "b" c`, `it's"x`} {
		dir := filepath.Join(work, name)
		line, err := exportLine(cpython.Result{Release: cpython.Release{Version: "3.13.5"}, Dir: dir})
		require.NoError(t, err)
		// With -n the go command prints the compiler's arguments without building runtime/cgo anew.
		cmd := exec.CommandContext(t.Context(), "sh", "-c", line+"\nCGO_ENABLED=1 go build -n p.go")
		cmd.Dir = work
		out, err := cmd.CombinedOutput()
		require.NoError(t, err, "%s", out)
		assert.Regexp(t, ` "?-I`+regexp.QuoteMeta(strings.Trim(strconv.Quote(dir), `"`))+`"? -DPYSYNC_CPYTHON=31305 `,
			string(out))
	}

	line, err := exportLine(cpython.Result{Release: cpython.Release{Version: "3.13.15"}, Dir: "/plain"})
	require.NoError(t, err)
	assert.Equal(t, "export CGO_CPPFLAGS='-I/plain -DPYSYNC_CPYTHON=31315'", line)
	_, err = exportLine(cpython.Result{Dir: `/it's "both"`})
	assert.ErrorContains(t, err, "choose another folder")
}
