package search

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/check/lockstep/worker"
	"github.com/pysync/pysync/internal/dev/need"
)

const (
	outsider = "../testdata/outsider"
	styles   = "../testdata/styles"
)

var binDir string

func TestMain(m *testing.M) {
	m.Run()
	_ = os.RemoveAll(binDir)
}

var command = sync.OnceValues(func() (path string, err error) {
	binDir, err = os.MkdirTemp("", "pysync-bin-")
	if err != nil {
		return "", err
	}
	path = filepath.Join(binDir, "pysync")
	if out, err := exec.Command("go", "build", "-o", path, "../../cmd/pysync").CombinedOutput(); err != nil {
		return "", fmt.Errorf("%w: %s", err, out)
	}
	return path, nil
})

// needSearch starts each test.
func needSearch(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("builds and runs other modules")
	}
	err := worker.Supported()
	if err != nil || runtime.GOOS != "linux" {
		t.Skip("the ports are written for Linux on amd64 or arm64")
	}
	need.Source(t)
	t.Parallel()
}

// A result is how a command ended.
type result struct {
	code int
	out  string
}

func run(t *testing.T, dir string, env []string, name string, args ...string) result {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), name, args...)
	cmd.Dir = dir
	cmd.Env = append(append(cmd.Environ(), "TMPDIR="+t.TempDir()), env...)
	out, err := cmd.CombinedOutput()
	if err != nil && !errors.As(err, new(*exec.ExitError)) {
		t.Fatal(err)
	}
	t.Logf("%v:\n%s", args, out)
	return result{cmd.ProcessState.ExitCode(), string(out)}
}

func pysyncTest(t *testing.T, dir string, env []string, args ...string) result {
	t.Helper()
	path, err := command()
	require.NoError(t, err)
	return run(t, dir, env, path, append([]string{"test"}, args...)...)
}

var verdictLines = regexp.MustCompile(`(?m)^pysync test: .*, in (\S+): (.*(\n  .*)*)`)

// verdicts returns what the command says of each test.
func (r result) verdicts() map[string]string {
	byTest := map[string]string{}
	for _, match := range verdictLines.FindAllStringSubmatch(r.out, -1) {
		byTest[match[1]] = match[2]
	}
	return byTest
}

func read(t *testing.T, path ...string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(path...))
	require.NoError(t, err)
	return string(text)
}

func write(t *testing.T, path, text string) string {
	t.Helper()
	require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o755))
	require.NoError(t, os.WriteFile(path, []byte(text), 0o644))
	return path
}

// overlayOf returns the flag that gives files, named from a module's root, that text.
func overlayOf(t *testing.T, files map[string]string) string {
	dir, replace := t.TempDir(), map[string]string{}
	for name, text := range files {
		replace[name] = write(t, filepath.Join(dir, name), text)
	}
	text, err := json.Marshal(map[string]any{"Replace": replace})
	require.NoError(t, err)
	return "-overlay=" + write(t, filepath.Join(dir, "overlay.json"), string(text))
}
