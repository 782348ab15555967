package released

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// savedPort returns a module that has the saved port, and uses today's pysync.
func savedPort(t *testing.T) string {
	const module = "github.com/pysync/pysync"
	root, err := filepath.Abs("../..")
	require.NoError(t, err)
	mod, err := os.ReadFile("../../go.mod")
	require.NoError(t, err)
	sums, err := os.ReadFile("../../go.sum")
	require.NoError(t, err)

	dir := t.TempDir()
	write(t, filepath.Join(dir, "port_test.go"), saved(t, "86a76aa/port/port_test.go"))
	write(t, filepath.Join(dir, "go.sum"), sums)
	write(t, filepath.Join(dir, "go.mod"), fmt.Appendf(nil, "%s\nrequire %s v0.0.0\nreplace %[2]s => %q\n",
		strings.Replace(string(mod), module, "example.com/port", 1), module, root))
	return dir
}

func TestSavedIDsOfAPortShowTheirTraces(t *testing.T) {
	dir, row := savedPort(t), regexp.MustCompile(`(T\d+) .* port_test\.go(:\d+)\n`)
	for _, then := range decode[[]struct{ Test, Replay, Finding, Trace string }](t, saved(t, "86a76aa/port.json")) {
		t.Run(then.Test, func(t *testing.T) {
			out := string(pysync(t, 1, "test", "-C", dir, "--replay", then.Replay, "-run", then.Test))
			assert.Contains(t, out, "BROKEN PROMISE "+then.Finding+",")
			var trace []string // which thread is at which line, however the rows are worded
			for _, match := range row.FindAllStringSubmatch(out, -1) {
				trace = append(trace, match[1]+match[2])
			}
			assert.Equal(t, then.Trace, strings.Join(slices.Compact(trace), " "), out)
		})
	}
}
