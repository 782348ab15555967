package released

import (
	"os"
	"path"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/cpython"
	"github.com/pysync/pysync/internal/dev/pythons"
)

func write(t *testing.T, file string, text []byte) {
	require.NoError(t, os.MkdirAll(filepath.Dir(file), 0o755))
	require.NoError(t, os.WriteFile(file, text, 0o600))
}

func TestSavedCacheOpens(t *testing.T) {
	const release, folder = "3.13.15", "v1/cpython/3.13.15"
	upstream := sourceFor(t, release) // CPython's own files cannot be fixtures
	root := t.TempDir()
	for _, name := range strings.Fields(string(saved(t, "d1f5d1d/cache.txt"))) {
		var text []byte
		if path.Base(name) == "pysync_release.h" {
			text = saved(t, "d1f5d1d/pysync_release.h")
		} else if within, ok := strings.CutPrefix(name, folder); ok {
			var err error
			text, err = os.ReadFile(filepath.Join(upstream, within))
			require.NoError(t, err)
		}
		write(t, filepath.Join(root, name), text)
	}
	t.Setenv("PYSYNC_CACHE", root)

	dir, ok := cpython.Cached(release)
	require.True(t, ok, "the files must be found without a download")
	assert.Equal(t, filepath.Join(root, folder), dir)
	fetched, err := cpython.Fetch(t.Context(), cpython.Options{Release: release})
	require.NoError(t, err)
	assert.Equal(t, "the cache", fetched.Source)
	for _, name := range strings.Fields(string(saved(t, "d1f5d1d/cache.txt"))) {
		assert.FileExists(t, filepath.Join(root, name))
	}
}

func TestSavedInterpreterIsFound(t *testing.T) {
	root := t.TempDir()
	t.Setenv("PYSYNC_CACHE", root)
	dir := filepath.Join(root, "v1", "pythons", "3.13t")
	write(t, filepath.Join(dir, "python.json"), saved(t, "d1f5d1d/python.json"))
	write(t, filepath.Join(dir, "lib", "libpython3.13t.so.1.0"), nil)
	write(t, filepath.Join(dir, "include", "python3.13t", "Python.h"), nil)

	p, err := pythons.Find("3.13t")
	require.NoError(t, err)
	assert.Equal(t, "3.13.15", p.Version)
	assert.Equal(t, filepath.Join(dir, "lib", "libpython3.13t.so.1.0"), p.Lib)
}
