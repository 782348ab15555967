// Package exits_test ends many real processes under load. By default it runs a sample:
//
//	go test ./test/exits -rounds 125   # 500 of each kind, over the four interpreters
package exits_test

import (
	"context"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/dev/need"
	"github.com/pysync/pysync/internal/dev/pythons"
	"github.com/pysync/pysync/internal/dev/watch"
)

var rounds = flag.Int("rounds", 3, "how many processes of each kind to end on each interpreter")

func build(t *testing.T, cgo string, command ...string) {
	cmd := exec.CommandContext(t.Context(), command[0], command[1:]...)
	cmd.Env = append(os.Environ(), "CGO_ENABLED="+cgo)
	out, err := cmd.CombinedOutput()
	require.NoError(t, err, "%s", out)
}

// eachRound runs a program with the round's number as its last argument.
func eachRound(t *testing.T, p pythons.Python, want, program string, args ...string) {
	for round := range *rounds {
		ctx, cancel := context.WithTimeout(t.Context(), watch.Limit)
		cmd := p.Command(ctx, program, append(args, strconv.Itoa(round))...)
		cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGQUIT) } // for the stacks
		cmd.WaitDelay = 5 * time.Second
		out, err := cmd.CombinedOutput()
		cancel()
		require.NoError(t, err, "round %d:\n%s", round, out)
		require.Equal(t, want, string(out), "round %d", round)
	}
}

func eachPython(t *testing.T, prepare func(), fn func(t *testing.T, p pythons.Python)) {
	need.Python(t, pythons.Names()[0])
	prepare()
	for _, name := range pythons.Names() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			fn(t, need.Python(t, name))
		})
	}
}

func TestPythonExitsUnderACSharedLibrary(t *testing.T) {
	plugin := filepath.Join(t.TempDir(), "plugin.so")
	eachPython(t, func() {
		build(t, "1", "go", "build", "-buildmode=c-shared", "-o", plugin, "./testdata/plugin")
	}, func(t *testing.T, p pythons.Python) {
		python := filepath.Join(t.TempDir(), "python")
		build(t, "1", need.CC(), "-Wall", "-Wextra", "-Werror", "-o", python, "testdata/python.c", p.Lib,
			"-Wl,--allow-shlib-undefined")
		eachRound(t, p, "used\nall refused\n", python, "-Wignore:This process:DeprecationWarning", "testdata/loader.py",
			plugin)
	})
}

func TestFinalizeUnderLoad(t *testing.T) {
	host := filepath.Join(t.TempDir(), "host")
	eachPython(t, func() {
		build(t, "0", "go", "build", "-o", host, "./testdata/finalizer")
	}, func(t *testing.T, p pythons.Python) {
		eachRound(t, p, "joined\njoined\nnobody stranded\n", host)
	})
}
