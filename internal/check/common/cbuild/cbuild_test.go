package cbuild_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/check/common/cbuild"
	"github.com/pysync/pysync/internal/dev/need"
)

// small returns a build of a line of C beside a copy of the lock files, in an empty cache.
func small(t *testing.T) cbuild.Spec {
	source := t.TempDir()
	require.NoError(t, os.CopyFS(source, os.DirFS(need.Source(t))))
	t.Setenv("PYSYNC_CACHE", t.TempDir())
	return cbuild.Spec{Source: source, Unit: "small.c", Text: []byte("int answer = 1;\n")}
}

func TestABuildIsReusedUntilOneOfItsInputsChanges(t *testing.T) {
	spec, seen := small(t), map[string]bool{}
	build := func(change string) cbuild.Library {
		lib, err := cbuild.Build(t.Context(), spec)
		require.NoError(t, err, change)
		assert.FileExists(t, lib.Path)
		assert.Equal(t, change == "nothing", seen[lib.Path], change)
		seen[lib.Path] = true
		return lib
	}
	assert.NotEqual(t, cbuild.Unpinned, build("everything").Release)
	spec.Flags = []string{cbuild.SpinFlag(true)}
	build("a flag")
	spec.Text = []byte("int answer = 2;\n")
	build("the unit")

	file := filepath.Join(spec.Source, "Python", "lock.c")
	text, err := os.ReadFile(file)
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(file, append(text, "// edited\n"...), 0o600))
	assert.Equal(t, cbuild.Unpinned, build("a lock file").Release)

	t.Setenv("PATH", "") // so there is no compiler
	build("nothing")
}

func TestAFailedBuildNamesItsCauseAndIsNotKept(t *testing.T) {
	spec := small(t)
	spec.Text = []byte("int f(void) { return no_such_function(); }\n")
	for range 2 {
		_, err := cbuild.Build(t.Context(), spec)
		assert.ErrorContains(t, err, "no_such_function")
	}
	t.Setenv("CC", "no-such-compiler")
	_, err := cbuild.Build(t.Context(), spec)
	assert.ErrorContains(t, err, "no C compiler")
}
