package tree_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/check/common/cbuild"
	"github.com/pysync/pysync/internal/check/common/tree"
	"github.com/pysync/pysync/internal/core/version"
	"github.com/pysync/pysync/internal/dev/need"
	"github.com/pysync/pysync/internal/dev/rebuild"
)

// changed returns a copy of the pinned files in which one has been through change.
func changed(t *testing.T, name string, change func(string) string) string {
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, os.DirFS(need.Source(t))))
	text, err := os.ReadFile(filepath.Join(dir, name))
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(change(string(text))), 0o644))
	return dir
}

func TestThePinnedReleaseIs313WhateverItsCommentsAndLineEnds(t *testing.T) {
	source, err := tree.Read(changed(t, "Python/lock.c", func(text string) string {
		return strings.NewReplacer("spin_count++;",
			`/* _PY_LOCK_PYTHONLOCK */ puts("_PY_FAIL_IF_INTERRUPTED"); // _Py_atomic_load`, "\n", "\r\n").Replace(text)
	}))
	require.NoError(t, err)
	assert.Equal(t, tree.Has{Missing: []string{
		"_PyRecursiveMutex_LockTimed", "_PyRecursiveMutex_TryUnlock", "PyCriticalSection_BeginMutex",
		"PyCriticalSection2_BeginMutex",
	}}, source.Has)
}

func TestEachTraitIsReadByItselfFromAReconstruction(t *testing.T) {
	spec := rebuild.Spec{Source: need.Source(t), Include: need.Python(t, "3.14").Include}
	for spec.Traits = 1; version.V315.Has(spec.Traits); spec.Traits <<= 1 {
		dir := t.TempDir()
		require.NoError(t, rebuild.Tree(dir, spec))
		source, err := tree.Read(dir)
		require.NoError(t, err)
		assert.Equal(t, spec.Traits.Names(), source.Traits.Names())
	}
}

func TestATraitIsFoundInAHelper(t *testing.T) {
	source, err := tree.Read(changed(t, "Python/critical_section.c", func(text string) string {
		return "static int\nheld(PyMutex *m)\n{\n    return m == top()->_cs_mutex;\n}\n" +
			strings.Replace(text, "PyMutex_Lock(m);", "if (!held(m)) {}", 1)
	}))
	require.NoError(t, err)
	assert.Equal(t, version.SkipFirst, source.Traits)
}

func TestAFolderWithoutAMutexHeader(t *testing.T) {
	dir := changed(t, "LICENSE", strings.Clone)
	require.NoError(t, os.Remove(filepath.Join(dir, "Include/cpython/lock.h")))
	_, err := tree.Read(dir)
	assert.ErrorContains(t, err, "neither Include/cpython/lock.h nor Include/cpython/pylock.h")
}

func TestWhatIsUnknownIsNamed(t *testing.T) {
	dir := changed(t, "Python/lock.c", func(text string) string {
		return "#include \"pycore_future.h\"\n" + text +
			"\nint later(void) { PyFuture *f; return _Py_nap() + Py_NAPS; }\n"
	})
	t.Setenv("PYSYNC_CACHE", t.TempDir())
	_, err := cbuild.Reference(t.Context(), dir, false)
	require.Error(t, err)
	first, _, _ := strings.Cut(err.Error(), "\n")
	assert.Regexp(t,
		`they use PyFuture \(lock.c:\d+\), .*_Py_nap \(lock.c:\d+\), Py_NAPS \(lock.c:\d+\), which neither`, first)
}
