package test

import (
	"debug/elf"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/dev/need"
	"github.com/pysync/pysync/internal/dev/pythons"
	"github.com/pysync/pysync/internal/dev/watch"
	"github.com/pysync/pysync/internal/native/discover"
	"github.com/pysync/pysync/internal/native/dl"
)

// pretendPython builds a library that claims a version, and has the reference's locks.
func pretendPython(t *testing.T, banner string) string {
	return buildLibrary(t, fmt.Sprintf(`
		const char *Py_GetVersion(void) { return %q; }
		int PyMutex_IsLocked(volatile char *m) { return *m & 1; }`, banner), copyOfReference(t))
}

// go-python3 19, 35
func TestOpenNamesWhatIsWrong(t *testing.T) {
	good, err := os.ReadFile(buildLibrary(t, "int unrelated;"))
	require.NoError(t, err)
	dir := t.TempDir()
	file := func(name string, text []byte) string {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), text, 0o600))
		return filepath.Join(dir, name)
	}
	foreign := append([]byte{}, good...)
	binary.LittleEndian.PutUint16(foreign[18:], uint16(elf.EM_RISCV))

	for path, cause := range map[string]string{
		filepath.Join(dir, "missing.so"):     "no such file",
		"libnothing-of-this-name.so":         "cannot open shared object",
		dir:                                  "not a file",
		file("text.so", []byte("some text")): "not an ELF file",
		file("empty.so", nil):                "not an ELF file",
		file("cut.so", good[:len(good)/2]):   "cut short",
		file("foreign.so", foreign):          "wrong architecture: it is for EM_RISCV",
		file("unrelated.so", good):           "does not export PyMutex_Lock",
		pretendPython(t, "3.11.7 (main)"):    "it is Python 3.11.7, and PyMutex came with 3.13",
		pretendPython(t, "whatever"):         "cannot tell which Python",
	} {
		lib, err := pysync.Open(path)
		assert.Nil(t, lib)
		assert.ErrorContains(t, err, cause)
		assert.ErrorContains(t, err, path)
	}
	_, err = pysync.Process()
	assert.ErrorIs(t, err, pysync.ErrNotFound, "a refused Python must not stay in the process")

	t.Setenv("PYSYNC_LIBPYTHON", filepath.Join(dir, "text.so"))
	_, err = pysync.Open("")
	assert.ErrorIs(t, err, pysync.ErrNotFound)
	assert.ErrorContains(t, err, fmt.Sprintf("tried %q: not a shared library", filepath.Join(dir, "text.so")))
}

func TestOpenRefusesAnInstalledOldPython(t *testing.T) {
	for _, found := range discover.Libraries() {
		if found.Minor < 13 && found.Minor >= 8 {
			_, err := pysync.Open(found.Path)
			assert.ErrorContains(t, err, fmt.Sprintf("it is Python 3.%d.", found.Minor))
			return
		}
	}
	t.Skip("no shared Python of 3.8 to 3.12 is installed")
}

func TestDiscoverOrder(t *testing.T) {
	need.Source(t)
	root, err := filepath.EvalSymlinks(t.TempDir())
	require.NoError(t, err)
	touch := func(name string) string {
		path := filepath.Join(root, name)
		require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o700))
		require.NoError(t, os.WriteFile(path, nil, 0o600))
		return path
	}
	want := []string{
		touch("my python/lib/libpython3.13t.so.1.0"),
		touch("pyenv/versions/3.14.1/lib/libpython3.14.so"),
		touch("pyenv/versions/3.13.2/lib/libpython3.13.so"),
	}
	touch("pyenv/versions/3.12.0/lib/libpython3.12.so")
	touch("pyenv/versions/3.14.1/lib/libpython3.so")
	require.NoError(t,
		os.Symlink("libpython3.14.so", filepath.Join(root, "pyenv/versions/3.14.1/lib/libpython3.14.so.1")))
	venv := filepath.Dir(touch("venv/bin/activate"))
	require.NoError(t, os.Symlink(touch("my python/bin/python3.13t"), filepath.Join(venv, "python")))
	t.Setenv("PYSYNC_LIBPYTHON", "")
	t.Setenv("PATH", venv)
	t.Setenv("PYENV_ROOT", filepath.Join(root, "pyenv"))

	found := slices.DeleteFunc(pysync.Discover(), func(path string) bool { return !strings.HasPrefix(path, root) })
	assert.Equal(t, want, found)
	t.Setenv("PYSYNC_LIBPYTHON", "chosen")
	assert.Equal(t, []string{"chosen"}, pysync.Discover())
}

func TestUnknownVersionGetsThePublicAPIOnly(t *testing.T) {
	need.OwnProcess(t, func() {
		lib, err := pysync.Open(pretendPython(t, "3.99.0 free-threading build (main)"))
		require.NoError(t, err)
		assert.Equal(t, "loaded Python 3.99.0 free-threaded (unknown version: public API only)", lib.String())
		assert.Equal(t, []pysync.Capability{
			"event", "once", "parking-lot", "raw-mutex", "recursive-mutex", "rwmutex", "seqlock", "timed-lock",
		},
			lib.Missing(), "although it exports them all")
		panics(t, `lacks the capability "event"`, func() { lib.EventAt(fresh()) })

		m := lib.MutexAt(fresh())
		panics(t, `lacks the capability "timed-lock"`, func() { m.TryLock() })
		assert.ErrorIs(t, m.LockContext(t.Context()), errors.ErrUnsupported)
		panics(t, "not locked", m.Unlock)
		count := 0
		watch.All(t, 4, func(i int) {
			attach(t, lib, func(thread *pysync.Thread) {
				for range 500 {
					var section pysync.CriticalSection
					section.BeginAt(thread, m)
					count++
					section.End(thread)
					m.Lock()
					count++
					m.Unlock()
				}
			})
		})
		assert.Equal(t, 4000, count)

		_, err = pysync.Open(pretendPython(t, "3.13.1"))
		assert.ErrorContains(t, err, "cannot have two")
	})
}

func TestPortWithOnlyAMutex(t *testing.T) {
	lib, err := pysync.Open(buildLibrary(t, `
		void PyMutex_Lock(char *m) { while (__atomic_fetch_or(m, 1, __ATOMIC_SEQ_CST) & 1) {} }
		void PyMutex_Unlock(char *m) { __atomic_store_n(m, 0, __ATOMIC_SEQ_CST); }`))
	require.NoError(t, err)
	assert.Len(t, lib.Missing(), 10)
	assert.NoError(t, lib.Require(pysync.CapMutex))
	assert.ErrorContains(t, lib.Attach(func(*pysync.Thread) {}), `lacks the capability "threads"`)
	_, err = lib.Symbol("PyEvent_Wait")
	assert.ErrorContains(t, err, `does not export "PyEvent_Wait"`)

	m := lib.MutexAt(fresh())
	assert.True(t, m.TryLock())
	assert.False(t, m.TryLock())
	panics(t, `lacks the capability "timed-lock"`, func() { m.LockTimed(time.Second, 0) })
	assert.True(t, m.TryUnlock())
}

func TestProcessFindsAPythonThatAnotherBindingLoaded(t *testing.T) {
	need.EachPython(t, func(t *testing.T, p pythons.Python) {
		_, err := pysync.Process()
		require.ErrorIs(t, err, pysync.ErrNotFound)
		_, err = dl.Open(p.Lib, false)
		require.NoError(t, err)

		found, err := pysync.Process()
		require.NoError(t, err)
		assert.Equal(t, p.Version, found.Version())
		opened, err := pysync.Open(p.Lib)
		require.NoError(t, err)
		require.NoError(t, opened.Initialize())
		attach(t, found, func(thread *pysync.Thread) { opened.MutexAt(fresh()).LockAs(thread) })
	})
}
