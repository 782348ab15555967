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

	"github.com/pysync/pysync/internal/check/common/sched"
	"github.com/pysync/pysync/internal/check/lockstep/explore"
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

var (
	newID    = regexp.MustCompile(`To run it again: pysync test --replay (p2:\S+)`)
	traceRow = regexp.MustCompile(`(T\d+) .* port_test\.go(:\d+)\n`)
)

const unfollowed = "the id cannot be followed, so its program was searched"

// An id is followed move for move. Or else the command says that it cannot be, and shows the
// finding again with a new id, which can.
func TestSavedIDsOfAPortShowTheirFindings(t *testing.T) {
	type entry struct{ Test, Replay, Finding, Trace string }
	for _, release := range []string{"86a76aa", "6082125"} {
		dir := savedPort(t, release)
		for _, then := range decode[[]entry](t, saved(t, release+"/port.json")) {
			t.Run(release+"/"+then.Test, func(t *testing.T) {
				t.Parallel()
				replay := func(id string) (out, shown string) {
					trace, verdict := pysyncWithErrors(t, 1, "test", "-C", dir, "--replay", id, "-run", then.Test)
					out = string(trace) + verdict
					assert.Contains(t, out, "BROKEN PROMISE "+then.Finding+",")
					require.Regexp(t, newID, out)
					return out, newID.FindStringSubmatch(out)[1]
				}
				out, shown := replay(then.Replay)
				assert.Regexp(t, traceRow, out)
				if then.Trace != "" {
					// Line 103 cancels a context. In that release, this was no step if it had expired.
					assert.Regexp(t, "^"+strings.ReplaceAll(then.Trace, " ", `( T\d:103)? `)+"$", threadsAndLines(out))
				}
				if strings.Contains(out, unfollowed) {
					out, again := replay(shown)
					assert.NotContains(t, out, unfollowed)
					assert.Equal(t, shown, again)
					return
				}
				// A schedule that has not ended with the id's last move goes on to its end.
				before, now := strings.Split(then.Replay, ":"), strings.Split(shown, ":")
				assert.Equal(t, before[1:4], now[1:4])
				moves := movesOf(t, before[4])
				require.GreaterOrEqual(t, len(movesOf(t, now[4])), len(moves))
				assert.Equal(t, moves, movesOf(t, now[4])[:len(moves)])
			})
		}
	}
}

func movesOf(t *testing.T, text string) []sched.Move {
	moves, err := explore.ParseMoves(text)
	require.NoError(t, err)
	return moves
}

// threadsAndLines says which thread is at which line in a trace, however its rows are worded.
func threadsAndLines(out string) string {
	var trace []string
	for _, match := range traceRow.FindAllStringSubmatch(out, -1) {
		trace = append(trace, match[1]+match[2])
	}
	return strings.Join(slices.Compact(trace), " ")
}
