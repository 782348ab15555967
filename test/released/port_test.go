package released

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// savedPort returns a module that has the saved port, and uses today's pysync.
func savedPort(t *testing.T, release string) string {
	const module = "github.com/pysync/pysync"
	root, err := filepath.Abs("../..")
	require.NoError(t, err)
	mod, err := os.ReadFile("../../go.mod")
	require.NoError(t, err)
	sums, err := os.ReadFile("../../go.sum")
	require.NoError(t, err)

	dir := t.TempDir()
	write(t, filepath.Join(dir, "port_test.go"), saved(t, release+"/port/port_test.go"))
	write(t, filepath.Join(dir, "go.sum"), sums)
	write(t, filepath.Join(dir, "go.mod"), fmt.Appendf(nil, "%s\nrequire %s v0.0.0\nreplace %[2]s => %q\n",
		strings.Replace(string(mod), module, "example.com/port", 1), module, root))
	return dir
}

// An id that cannot be followed leads to the search of its program.
func TestSavedIDsOfAPortShowTheirFindings(t *testing.T) {
	for _, release := range []string{"86a76aa", "6082125"} {
		dir := savedPort(t, release)
		for _, then := range decode[[]struct{ Test, Replay, Finding string }](t, saved(t, release+"/port.json")) {
			t.Run(release+"/"+then.Test, func(t *testing.T) {
				t.Parallel()
				out := string(pysync(t, 1, "test", "-C", dir, "--replay", then.Replay, "-run", then.Test))
				assert.Contains(t, out, "BROKEN PROMISE "+then.Finding+",")
				assert.Regexp(t, `(?s)T\d+ [^\n]* port_test\.go:\d+\n.*--replay p2:`, out)
			})
		}
	}
}
