package pythons

import (
	"context"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/dev/debiantest"
	"github.com/pysync/pysync/internal/native/discover"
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
	cook := func(_ context.Context, dir string) (Python, error) {
		made++
		writeFile(t, filepath.Join(dir, "lib.so"), "")
		writeFile(t, filepath.Join(dir, "include", "patchlevel.h"), `#define PY_VERSION "3.13.7"`)
		return Python{Lib: "lib.so", Home: ".", Include: "include"}, nil
	}
	require.NoError(t, setUp(t.Context(), "3.13t", false, cook))
	require.NoError(t, setUp(t.Context(), "3.13t", false, cook))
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
	require.NoError(t, setUp(t.Context(), "3.13t", false, cook))
	assert.FileExists(t, p.Lib)

	require.NoError(t, setUp(t.Context(), "3.13t", true, cook))
	assert.Equal(t, 3, made, "a build of another origin gives way to conda-forge's")
}

func TestOnlyAWithdrawnVersionIsUnavailable(t *testing.T) {
	t.Setenv("PYSYNC_CACHE", t.TempDir())
	mirror := debiantest.New(t)
	for _, part := range []string{"", "-minimal", "-stdlib", "-dev"} {
		mirror.AddBinary("libpython3.15"+part, nil)
	}
	mirror.Publish(suiteName)
	try := func(name string) (setUpErr, findErr error) {
		p := &packages{log: io.Discard, archive: func(context.Context) (debian.Archive, error) {
			return mirror.Archive(), nil
		}}
		defer p.close()
		setUpErr = setUp(t.Context(), name, false, func(ctx context.Context, dir string) (Python, error) {
			return p.unpack(ctx, dir, name)
		})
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
	var libraries []discover.Library
	install := func(build discover.Build, script, header string) (home string) {
		home, _ = filepath.EvalSymlinks(t.TempDir())
		lib := discover.Library{Path: filepath.Join(home, "lib", "libpython.so"), Build: build}
		libraries = append(libraries, lib)
		writeFile(t, lib.Path, "")
		writeFile(t, filepath.Join(home, "lib", "python"+build.String(), "os.py"), "")
		writeFile(t, build.Program(home), "#!/bin/sh\n"+script)
		writeFile(t, filepath.Join(home, "include", "python3.13", header), `#define PY_VERSION "3.13.1"`)
		return home
	}
	install(discover.Build{Minor: 13, FreeThreaded: true}, "", "patchlevel.h")
	install(discover.Build{Minor: 13}, "exit 1", "patchlevel.h")
	install(discover.Build{Minor: 13}, "", "other.h")
	_, ok := findInstalled(t.Context(), libraries, "3.13")
	assert.False(t, ok, "they lack a GIL, ctypes and headers")

	home := install(discover.Build{Minor: 13}, "", "patchlevel.h")
	p, ok := findInstalled(t.Context(), libraries, "3.13")
	assert.True(t, ok)
	assert.Equal(t, home, p.Home)
}

func TestTheLibraryIsAskedForWhereItIsPackagedApart(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("needs Linux")
	}
	root := t.TempDir()
	t.Setenv("PYSYNC_CACHE", root)
	t.Setenv("PATH", root+":"+os.Getenv("PATH"))
	writeFile(t, filepath.Join(root, "micromamba"), `#!/bin/sh
mkdir -p env/lib env/include/python3.14t
echo '#define PY_VERSION "3.14.5"' >env/include/python3.14t/patchlevel.h
case "$*" in *" python=3.14.5.*=*_cp314t libpython") touch env/lib/libpython3.14t.so.1.0; esac`)
	require.NoError(t, Setup(t.Context(), io.Discard, "3.14.5t"))
	p, err := Find("3.14.5t")
	require.NoError(t, err)
	assert.True(t, p.Conda && p.FreeThreaded)
	assert.Equal(t, "3.14.5", p.Version)
}
