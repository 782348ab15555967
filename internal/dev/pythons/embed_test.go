//go:build linux

package pythons

import (
	"cmp"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/ebitengine/purego"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// script shows ctypes, a thread and a shared extension at work, and that a child
// process can start. It prints the version and whether there is a GIL.
const script = `
import _ctypes, ctypes, queue, subprocess, sys, threading
assert _ctypes.__file__.endswith(".so"), _ctypes.__file__
assert ctypes.pythonapi.Py_IsInitialized() == 1
answers = queue.SimpleQueue()
threading.Thread(target=ctypes.CFUNCTYPE(None, ctypes.c_int)(answers.put), args=(42,)).start()
assert answers.get(timeout=120) == 42
subprocess.run(["true"], check=True)
print(sys.version.split()[0], sys._is_gil_enabled(), flush=True)
`

func TestMain(m *testing.M) {
	if len(os.Args) == 2 && os.Args[1] == "embed" {
		os.Exit(embed())
	}
	m.Run()
}

func embed() int {
	runtime.LockOSThread()
	lib, err := purego.Dlopen(os.Getenv("PYSYNC_LIBPYTHON"), purego.RTLD_NOW|purego.RTLD_GLOBAL)
	if err != nil {
		panic(err)
	}
	var initialize func(signals int32)
	var run func(code string) int32
	purego.RegisterLibFunc(&initialize, lib, "Py_InitializeEx")
	purego.RegisterLibFunc(&run, lib, "PyRun_SimpleString")
	initialize(0)
	return int(-run(script))
}

func eachPython(t *testing.T, test func(*testing.T, Python)) {
	for _, name := range Names() {
		t.Run(name, func(t *testing.T) {
			p, err := Find(name)
			if errors.Is(err, ErrNotSetUp) || errors.Is(err, ErrUnavailable) {
				t.Skip(err)
			}
			require.NoError(t, err)
			test(t, p)
		})
	}
}

func TestLoadedHost(t *testing.T) {
	eachPython(t, func(t *testing.T, p Python) {
		assert.True(t, strings.HasPrefix(p.Version, strings.TrimSuffix(p.Name, "t")+"."), p.Version)
		out, err := p.Command(t.Context(), os.Args[0], "embed").CombinedOutput()
		require.NoError(t, err, "%s", out)
		gil := "True"
		if p.FreeThreaded {
			gil = "False"
		}
		assert.Equal(t, p.Version+" "+gil+"\n", string(out))
	})
}

func compiler() []string { return strings.Fields(cmp.Or(os.Getenv("CC"), "cc")) }

func TestLinkedHost(t *testing.T) {
	if _, err := exec.LookPath(compiler()[0]); err != nil {
		t.Skip("needs a C compiler")
	}
	const host = `#include <Python.h>
#ifndef Py_GIL_DISABLED
#define Py_GIL_DISABLED 0
#endif
int main(void) { printf("%d %d", Py_Version == PY_VERSION_HEX, Py_GIL_DISABLED); }
`
	eachPython(t, func(t *testing.T, p Python) {
		program, cc := filepath.Join(t.TempDir(), "host"), compiler()
		// The host's linker has an older libc than the library may need.
		build := exec.CommandContext(t.Context(), cc[0], append(cc[1:], "-I"+p.Include, "-o", program, "-xc", "-",
			"-xnone", p.Lib, "-Wl,--allow-shlib-undefined")...)
		build.Stdin = strings.NewReader(host)
		out, err := build.CombinedOutput()
		require.NoError(t, err, "%s", out)
		out, err = p.Command(t.Context(), program).CombinedOutput()
		require.NoError(t, err, "%s", out)
		want := "1 0"
		if p.FreeThreaded {
			want = "1 1"
		}
		assert.Equal(t, want, string(out))
	})
}
