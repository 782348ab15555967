package test

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/dev/need"
	"github.com/pysync/pysync/internal/dev/pythons"
	"github.com/pysync/pysync/internal/dev/watch"
	"github.com/pysync/pysync/internal/native/dl"
)

// hostVariable names the host that the test binary is to be.
const hostVariable = "PYSYNC_TEST_HOST"

// A host is a whole program, for a test that looks at how a process ends.
type host struct{ name string }

// hostMain is the main function of the host that the test binary is to be, or nil.
var hostMain func(lib *pysync.Library) error

// newHost must be called to initialize a package variable.
func newHost(name string, main func(lib *pysync.Library) error) host {
	if os.Getenv(hostVariable) == name {
		runtime.LockOSThread() // to the process's first thread
		hostMain = main
	}
	return host{name}
}

func TestMain(m *testing.M) {
	if hostMain == nil {
		m.Run()
		return
	}
	time.AfterFunc(watch.Limit, func() { panic("the host hangs") })
	lib, err := pysync.Open("")
	if err == nil {
		err = hostMain(lib)
	}
	if err != nil {
		fmt.Println(err)
		os.Exit(1)
	}
}

func (h host) command(t *testing.T, p pythons.Python, env ...string) *exec.Cmd {
	cmd := p.Command(t.Context(), os.Args[0])
	cmd.Env = append(append(cmd.Env, hostVariable+"="+h.name), env...)
	return cmd
}

// run returns what the host printed, and how it ended, such as "exit status 0".
func (h host) run(t *testing.T, p pythons.Python, env ...string) (output, end string) {
	cmd := h.command(t, p, env...)
	out, err := cmd.CombinedOutput()
	if cmd.ProcessState == nil {
		t.Fatal(err)
	}
	return string(out), cmd.ProcessState.String()
}

// forPythons runs fn for each real interpreter, in this process, side by side.
func forPythons(t *testing.T, fn func(t *testing.T, p pythons.Python)) {
	for _, name := range pythons.Names() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			fn(t, need.Python(t, name))
		})
	}
}

// eachUnstarted runs fn on each real interpreter, opened.
func eachUnstarted(t *testing.T, fn func(t *testing.T, lib *pysync.Library)) {
	need.EachPython(t, func(t *testing.T, p pythons.Python) {
		lib, err := pysync.Open(p.Lib)
		require.NoError(t, err)
		fn(t, lib)
	})
}

func runOnMain(lib *pysync.Library, code string) (err error) {
	refused := lib.OnMain(func(*pysync.Thread) { err = lib.Run(code) })
	return errors.Join(refused, err)
}

// expose makes fn a function of __main__. Python lets go of the GIL to call it.
func expose(lib *pysync.Library, name string, fn func()) error {
	return lib.Run(fmt.Sprintf("import ctypes; %s = ctypes.CFUNCTYPE(None)(%d)", name,
		dl.Callback(func() uintptr { fn(); return 0 })))
}

// untilPython waits for an expression in __main__ to be true.
func untilPython(t *testing.T, lib *pysync.Library, expression string) {
	t.Helper()
	watch.Until(t, expression, func() bool { return lib.Run("assert "+expression) == nil })
}
