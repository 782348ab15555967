package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func call(t *testing.T, args ...string) (code int, output string) {
	var out strings.Builder
	return run(t.Context(), args, &out, &out), out.String()
}

func TestUnavailableIsLoudAndNotFatal(t *testing.T) {
	t.Setenv("PYSYNC_CACHE", t.TempDir())
	t.Setenv("PATH", t.TempDir()) // no micromamba
	code, output := call(t, "exec", "3.14", "true")
	assert.Equal(t, exitCannotRun, code)
	assert.Contains(t, output, "make pythons")

	code, output = call(t, "setup", "3.14")
	assert.Zero(t, code)
	assert.Contains(t, output, "WARNING: NOTHING IS TESTED AGAINST PYTHON 3.14")
	assert.Contains(t, output, "micromamba")
	code, _ = call(t, "exec", "3.14", "true")
	assert.Equal(t, exitUnavailable, code)
}

func TestExecPassesOnArgumentsAndStatus(t *testing.T) {
	if _, err := exec.LookPath("sh"); err != nil {
		t.Skip("needs a shell")
	}
	cache := t.TempDir()
	t.Setenv("PYSYNC_CACHE", cache)
	dir := filepath.Join(cache, "v1", "pythons", "3.13")
	require.NoError(t, os.MkdirAll(dir, 0o755))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "python.json"),
		[]byte(`{"lib": "python.json", "home": ".", "include": "."}`), 0o644))

	code, output := call(t, "exec", "3.13", "sh", "-c", `echo "$0|$PYTHONHOME|$PYSYNC_LIBPYTHON"; exit 7`, "a b")
	assert.Equal(t, 7, code)
	assert.Equal(t, "a b|"+dir+"|"+filepath.Join(dir, "python.json")+"\n", output)

	code, output = call(t, "include", "3.13")
	assert.Zero(t, code)
	assert.Equal(t, dir+"\n", output)

	for _, args := range [][]string{{}, {"exec", "3.13"}, {"exec", "3.13", "no-such-program"}, {"setup", "2.7"}} {
		code, output = call(t, args...)
		assert.Equal(t, exitCannotRun, code, args)
		assert.NotEmpty(t, output, args)
	}
}
