// Package test holds the tests of the public API that need a real interpreter, a
// shared library or a second process.
package test

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/dev/need"
	"github.com/pysync/pysync/internal/dev/pythons"
	"github.com/pysync/pysync/internal/dev/watch"
	"github.com/pysync/pysync/internal/native/dl"
)

// eachEngine runs fn on the default library and on the shared reference.
func eachEngine(t *testing.T, fn func(t *testing.T, lib *pysync.Library)) {
	t.Run(pysync.Default().Name(), func(t *testing.T) { fn(t, pysync.Default()) })
	t.Run("shared", func(t *testing.T) { fn(t, need.Shared(t)) })
}

// eachC runs fn on the compiled engine and on the shared reference.
func eachC(t *testing.T, fn func(t *testing.T, lib *pysync.Library)) {
	t.Run("compiled", func(t *testing.T) { fn(t, need.Compiled(t)) })
	t.Run("shared", func(t *testing.T) { fn(t, need.Shared(t)) })
}

// eachPython runs fn on each real interpreter, started.
func eachPython(t *testing.T, fn func(t *testing.T, lib *pysync.Library)) {
	need.EachPython(t, func(t *testing.T, p pythons.Python) {
		lib, err := pysync.Open(p.Lib)
		require.NoError(t, err)
		require.NoError(t, lib.Initialize())
		fn(t, lib)
	})
}

func eachLibrary(t *testing.T, fn func(t *testing.T, lib *pysync.Library)) {
	eachEngine(t, fn)
	eachPython(t, fn)
}

// eachLoaded runs fn wherever thread states belong to OS threads.
func eachLoaded(t *testing.T, fn func(t *testing.T, lib *pysync.Library)) {
	t.Run("shared", func(t *testing.T) { fn(t, need.Shared(t)) })
	eachPython(t, fn)
}

// fresh returns memory for any one lock.
func fresh() unsafe.Pointer { return unsafe.Pointer(new([4]uint64)) }

func untilParked(t *testing.T, lock interface{ Bits() uint8 }) {
	t.Helper()
	watch.Until(t, "the parked bit", func() bool { return lock.Bits()&2 != 0 })
}

func start(fn func()) <-chan struct{} { return watch.Start(1, func(int) { fn() }) }

func attach(t *testing.T, lib *pysync.Library, fn func(*pysync.Thread)) {
	if err := lib.Attach(fn); err != nil {
		t.Error(err)
	}
}

// callC calls a function of lib.
//
//go:uintptrescapes
func callC(lib *pysync.Library, name string, args ...uintptr) uintptr {
	fn, err := lib.Symbol(name)
	if err != nil {
		panic(err)
	}
	return dl.Call(fn, args...)
}

func isAttached(lib *pysync.Library) bool { return callC(lib, "PyThreadState_GetUnchecked") != 0 }

func cString(s string) *byte { return &append([]byte(s), 0)[0] }

// runPython runs statements in __main__.
func runPython(t *testing.T, lib *pysync.Library, code string) {
	attach(t, lib, func(*pysync.Thread) {
		if int32(callC(lib, "PyRun_SimpleString", uintptr(unsafe.Pointer(cString(code))))) != 0 {
			t.Errorf("Python raised an exception in:\n%s", code)
		}
	})
}

// global returns a variable of __main__, which is never freed. The caller is attached.
func global(lib *pysync.Library, name string) uintptr {
	main := callC(lib, "PyImport_AddModule", uintptr(unsafe.Pointer(cString("__main__"))))
	return callC(lib, "PyObject_GetAttrString", main, uintptr(unsafe.Pointer(cString(name))))
}

// copyOfReference returns the path of a shared reference that nothing has loaded.
func copyOfReference(t *testing.T) string {
	text, err := os.ReadFile(need.Shared(t).Path())
	require.NoError(t, err)
	path := filepath.Join(t.TempDir(), "a copy with spaces.so")
	require.NoError(t, os.WriteFile(path, text, 0o600))
	return path
}

// buildLibrary compiles a shared library from C text.
func buildLibrary(t *testing.T, text string, flags ...string) string {
	need.Shared(t)
	if runtime.GOOS != "linux" {
		t.Skip("the linker's flags are Linux's")
	}
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "lib.c"), []byte(text), 0o600))
	cc := exec.Command(need.CC(),
		append([]string{"-shared", "-fPIC", "-o", "lib.so", "lib.c", "-Wl,--no-as-needed"}, flags...)...)
	cc.Dir = dir
	out, err := cc.CombinedOutput()
	require.NoError(t, err, "%s", out)
	return filepath.Join(dir, "lib.so")
}

// scaled is n, or a tenth of it under -short and in a repeated run.
func scaled(n int) int {
	if testing.Short() || need.Repeated() {
		return n / 10
	}
	return n
}
