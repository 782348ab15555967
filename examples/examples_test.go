package examples_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/dev/need"
	"github.com/pysync/pysync/internal/dev/pythons"
)

func build(t *testing.T, out string, env []string, args ...string) {
	cmd := exec.CommandContext(t.Context(), "go", append([]string{"build", "-o", out}, args...)...)
	cmd.Env = append(os.Environ(), env...)
	text, err := cmd.CombinedOutput()
	require.NoError(t, err, "%s", text)
}

func output(t *testing.T, p pythons.Python, program string) string {
	text, err := p.Command(t.Context(), program).CombinedOutput()
	require.NoError(t, err, "%s", text)
	return string(text)
}

func title(p pythons.Python) string {
	if p.FreeThreaded {
		return "loaded Python " + p.Version + " free-threaded"
	}
	return "loaded Python " + p.Version
}

func TestPuregoHost(t *testing.T) {
	program := filepath.Join(t.TempDir(), "host")
	need.Python(t, pythons.Names()[0])
	build(t, program, []string{"CGO_ENABLED=0"}, "./purego-host")
	for _, name := range pythons.Names() {
		t.Run(name, func(t *testing.T) {
			p := need.Python(t, name)
			assert.Equal(t, "{'go_lock': 2000, 'py_lock': 2000}\n", output(t, p, program))
		})
	}
}

func TestPuregoHostIsShortAndSafe(t *testing.T) {
	host, err := os.ReadFile("purego-host/main.go")
	require.NoError(t, err)
	script, err := os.ReadFile("purego-host/threads.py")
	require.NoError(t, err)
	assert.NotRegexp(t, "unsafe|ctypes", string(host)+string(script))
	code := regexp.MustCompile(`(?m)^\t*[^/\s]`).FindAll(host, -1)
	assert.Less(t, len(code), 40, "lines that are neither blank nor comments")
}

// The flags are given as a user gives them: to every cgo package, ours included.
func TestCgoHost(t *testing.T) {
	compiled, p := need.Compiled(t), need.Python(t, "3.13")
	program := filepath.Join(t.TempDir(), "host")
	build(t, program, []string{
		"CGO_CFLAGS='-I" + p.Include + "'",
		"CGO_LDFLAGS='" + p.Lib + "' '-Wl,-rpath," + filepath.Dir(p.Lib) + "' -Wl,--allow-shlib-undefined",
	}, "-tags", "libpython", "./cgo-host")
	assert.Equal(t, title(p)+": C, Go and Python counted to 60000\n"+compiled.String()+": Go counted to 20000\n",
		output(t, p, program))
}
