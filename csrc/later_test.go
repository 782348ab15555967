package csrc_test

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/core/version"
	"github.com/pysync/pysync/internal/dev/need"
	"github.com/pysync/pysync/internal/dev/pythons"
	"github.com/pysync/pysync/pure"
)

// No libpython exports the recursive calls, and a signal or a finalization cannot
// be aimed well from outside, so this links the real object code into a program.
func TestTheVersionTableAgainstRealObjectCode(t *testing.T) {
	for name, debians := range map[string]string{"3.14": pythons.Debian314, "3.15": "3.15"} {
		t.Run(name, func(t *testing.T) {
			p := need.Python(t, debians)
			archives, err := filepath.Glob(filepath.Join(p.Home, "lib", "python"+name, "config-*",
				"libpython"+name+"-pic.a"))
			require.NoError(t, err)
			require.Len(t, archives, 1)
			program := filepath.Join(t.TempDir(), "later_test")
			compile(t, "-fno-lto", "-o", program, "test/later_test.c", archives[0])
			got, err := exec.CommandContext(t.Context(), program).CombinedOutput()
			require.NoError(t, err, "%s", got)

			const timesOut = "status 0, 2 sleeps, byte 3"
			traits, four, eight := version.OfRelease(p.Version), timesOut, timesOut
			if traits.Has(version.FailIfInterrupted) {
				four = "status 2, 1 sleeps, byte 3"
			}
			if traits.Has(version.PythonLock) {
				eight = "status 0, 0 sleeps, byte 1"
			}
			want := fmt.Sprintf("4: %s\n2|4: %[3]s\n8: %[3]s\n0, finalizing: %[3]s\n8, finalizing: %[2]s\n", four,
				eight, timesOut)
			assert.Equal(t, want+recursiveCallsOfTheTwin(), string(got))
		})
	}
}

func recursiveCallsOfTheTwin() string {
	var m pure.RecursiveMutex
	text := "recursive:"
	for _, call := range "ULLuUlUUlu" {
		id, result := pure.Ident(call/'a'+1), pure.LockFailure
		if call == 'L' || call == 'l' {
			result = m.LockTimed(id, 1000, 0)
		} else if m.TryUnlock(id) {
			result = 1
		}
		text += fmt.Sprintf(" %c=%d", call, result)
	}
	return text + "\n"
}
