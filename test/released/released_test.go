// Package released checks that what users saved with a release still opens.
// testdata/README.md says how each file was made.
package released

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/cpython"
)

const programs = "testdata/86a76aa/programs/"

var scratch string

func TestMain(m *testing.M) {
	var err error
	scratch, err = os.MkdirTemp("", "pysync-released-")
	if err != nil {
		panic(err)
	}
	defer func() { _ = os.RemoveAll(scratch) }() // it is only a temporary folder
	m.Run()
}

// command builds today's command once. The tag saves each run from building a worker.
var command = sync.OnceValues(func() (string, error) {
	binary := filepath.Join(scratch, "pysync")
	out, err := exec.Command("go", "build", "-tags", "pysync_explore", "-o", binary,
		"../../cmd/pysync").CombinedOutput()
	if err != nil {
		return "", fmt.Errorf("%w: %s", err, out)
	}
	return binary, nil
})

// ownCache has the reference's files. Builds of broken C do not belong in the user's cache.
var ownCache = sync.OnceValues(func() (string, error) {
	root, release := filepath.Join(scratch, "cache"), cpython.Reference().Version
	dir, _ := cpython.Cached(release) // the caller has checked
	return root, os.CopyFS(filepath.Join(root, "v1", "cpython", release), os.DirFS(dir))
})

// pysync runs today's command, and returns what it prints.
func pysync(t *testing.T, wantCode int, args ...string) []byte {
	t.Helper()
	stdout, _ := pysyncWithErrors(t, wantCode, args...)
	return stdout
}

// pysyncWithErrors also returns the standard error.
func pysyncWithErrors(t *testing.T, wantCode int, args ...string) ([]byte, string) {
	t.Helper()
	if testing.Short() {
		t.Skip("-short leaves out a second build of the command")
	}
	sourceFor(t, cpython.Reference().Version)
	binary, err := command()
	require.NoError(t, err)
	cache, err := ownCache()
	require.NoError(t, err)
	var stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), binary, args...)
	cmd.Env = append(cmd.Environ(), "PYSYNC_CACHE="+cache, "TMPDIR="+t.TempDir())
	cmd.Stderr = &stderr
	stdout, _ := cmd.Output() // the exit code says it all
	require.Equal(t, wantCode, cmd.ProcessState.ExitCode(), "%v\n%s%s", args, stdout, &stderr)
	return stdout, stderr.String()
}

func saved(t *testing.T, name string) []byte {
	t.Helper()
	text, err := os.ReadFile(filepath.Join("testdata", name))
	require.NoError(t, err)
	return text
}

func decode[T any](t *testing.T, text []byte) (value T) {
	t.Helper()
	require.NoError(t, json.Unmarshal(text, &value))
	return value
}
