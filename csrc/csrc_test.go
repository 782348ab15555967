package csrc_test

import (
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/dev/need"
)

func compile(t *testing.T, args ...string) {
	args = append([]string{"-Wall", "-Wextra", "-Werror", "-pthread", "-Iinclude", "-I" + need.Source(t)}, args...)
	out, err := exec.CommandContext(t.Context(), need.CC(), args...).CombinedOutput()
	require.NoError(t, err, "%s", out)
}

func TestCompilesWithoutWarnings(t *testing.T) {
	for _, unit := range []string{"src/compiled.c", "src/shared.c", "src/absent.c", "../compiled_cgo.c"} {
		for _, spin := range []string{"-DPYSYNC_SPIN=0", "-DPYSYNC_SPIN=1"} {
			compile(t, "-O2", "-c", "-o", filepath.Join(t.TempDir(), "unit.o"), spin, unit)
		}
	}
}

func TestUnderSanitizers(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("the sanitizers are only set up on Linux")
	}
	for _, variant := range []string{"-DPYSYNC_SPIN=0", "-DPYSYNC_SPIN=1", "-DPYSYNC_OWN_SEMAPHORE"} {
		t.Run(variant[2:], func(t *testing.T) {
			program := filepath.Join(t.TempDir(), "locks_test")
			// Old ASan runtimes crash at random on a new kernel's wide ASLR unless the program's address is fixed.
			compile(t, "-O1", "-g", "-no-pie", "-fsanitize=address,undefined", "-fno-sanitize-recover=all", variant,
				"-o", program, "test/locks_test.c")
			cmd := exec.CommandContext(t.Context(), program)
			cmd.Env = append(cmd.Environ(), "ASAN_OPTIONS=detect_stack_use_after_return=1")
			out, err := cmd.CombinedOutput()
			assert.NoError(t, err)
			assert.Equal(t, "ok\n", string(out))
		})
	}
}
