package pythons

import (
	"context"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/dev/debiantest"
	"github.com/pysync/pysync/internal/store/debian"
)

func writeFile(t *testing.T, path, text string) {
	require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o755))
	require.NoError(t, os.WriteFile(path, []byte(text), 0o755))
}

func TestSetUpOnceAndFind(t *testing.T) {
	cache := filepath.Join(t.TempDir(), "cache")
	t.Setenv("PYSYNC_CACHE", cache)
	_, err := Find("3.13t")
	assert.ErrorIs(t, err, ErrNotSetUp)
	assert.ErrorContains(t, Setup(t.Context(), io.Discard, "../2.7"), "unknown interpreter")

	made := 0
	cook := func(_ context.Context, dir string) (record, error) {
		made++
		writeFile(t, filepath.Join(dir, "lib.so"), "")
		writeFile(t, filepath.Join(dir, "include", "patchlevel.h"), `#define PY_VERSION "3.13.7"`)
		return record{Lib: "lib.so", Home: ".", Include: "include"}, nil
	}
	require.NoError(t, setUp(t.Context(), "3.13t", cook))
	require.NoError(t, setUp(t.Context(), "3.13t", cook))
	assert.Equal(t, 1, made)

	require.NoError(t, os.Rename(cache, cache+" moved"))
	t.Setenv("PYSYNC_CACHE", cache+" moved")
	dir := filepath.Join(cache+" moved", "v1", "pythons", "3.13t")
	p, err := Find("3.13t")
	require.NoError(t, err)
	assert.Equal(t, Python{Name: "3.13t", Version: "3.13.7", FreeThreaded: true,
		Lib: filepath.Join(dir, "lib.so"), Home: dir, Include: filepath.Join(dir, "include")}, p)

	require.NoError(t, os.Remove(p.Lib))
	_, err = Find("3.13t")
	assert.ErrorIs(t, err, ErrNotSetUp)
	require.NoError(t, setUp(t.Context(), "3.13t", cook))
	assert.FileExists(t, p.Lib)
}

func TestOnlyAWithdrawnVersionIsUnavailable(t *testing.T) {
	t.Setenv("PYSYNC_CACHE", t.TempDir())
	mirror := debiantest.New(t)
	for _, part := range []string{"", "-minimal", "-stdlib", "-dev"} {
		mirror.AddBinary("libpython3.15"+part, nil)
	}
	mirror.Publish(suiteName)
	try := func(name string) (setUpErr, findErr error) {
		p := &packages{log: io.Discard, archive: func(context.Context) (debian.Archive, error) { return mirror.Archive(), nil }}
		defer p.close()
		setUpErr = setUp(t.Context(), name, func(ctx context.Context, dir string) (record, error) { return p.unpack(ctx, dir, name) })
		_, findErr = Find(name)
		return setUpErr, findErr
	}

	setUpErr, findErr := try("3.14")
	assert.NoError(t, setUpErr)
	assert.ErrorIs(t, findErr, ErrUnavailable)
	assert.ErrorContains(t, findErr, "libpython3.14")

	setUpErr, findErr = try("3.15")
	assert.ErrorContains(t, setUpErr, "the libraries that libpython3.15 needs")
	assert.ErrorIs(t, findErr, ErrNotSetUp)

	mirror.Close()
	setUpErr, _ = try("3.14")
	assert.ErrorContains(t, setUpErr, "Connection refused", "an unavailable version is tried again")
	_, findErr = try("3.15")
	assert.ErrorIs(t, findErr, ErrNotSetUp)
}

func TestFindInstalled(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs a shell")
	}
	root := t.TempDir()
	t.Setenv("PATH", filepath.Join(root, "bin"))
	t.Setenv("PYENV_ROOT", root)
	fake := func(prefix string) {
		writeFile(t, filepath.Join(prefix, "bin", "python3.13"),
			`#!/bin/sh`+"\n"+`echo '{"lib": "`+prefix+`/lib.so", "home": "`+prefix+`", "include": "`+prefix+`"}'`)
		writeFile(t, filepath.Join(prefix, "patchlevel.h"), `#define PY_VERSION "3.13.1"`)
	}
	fake(root)
	_, ok := findInstalled(t.Context(), "3.13")
	assert.False(t, ok, "the one on PATH lacks its library")

	pyenv := filepath.Join(root, "versions", "3.13.1")
	fake(pyenv)
	writeFile(t, filepath.Join(pyenv, "lib.so"), "")
	r, ok := findInstalled(t.Context(), "3.13")
	assert.True(t, ok)
	assert.Equal(t, pyenv, r.Home)
}

func TestBatchChecksPassOnOnlyWhatIsThere(t *testing.T) {
	if _, err := exec.LookPath(compiler()[0]); err != nil || runtime.GOOS != "linux" {
		t.Skip("needs a C compiler on Linux")
	}
	tree := t.TempDir()
	writeFile(t, filepath.Join(tree, "configure"), `
ac_fn_c_check_func "$LINENO" "getpid" "ac_cv_func_getpid"
ac_fn_c_check_func "$LINENO" "no_such_function" "ac_cv_func_no_such_function"
ac_fn_c_check_func "$LINENO" "revoke" "ac_cv_func_revoke"
ac_fn_c_check_func "$LINENO" "getpid" "ac_cv_func_getpid"
ac_fn_c_check_header_compile "$LINENO" "sys/types.h" "ac_cv_header_sys_types_h" "$ac_includes_default"
ac_fn_c_check_header_compile "$LINENO" "no/such.h" "ac_cv_header_no_such_h" "$ac_includes_default"
`)
	answers, err := batchChecks(t.Context(), tree)
	require.NoError(t, err)
	assert.Equal(t, []string{"ac_cv_func_getpid=yes", "ac_cv_header_sys_types_h=yes"}, answers, "revoke is one of glibc's stubs")
}
