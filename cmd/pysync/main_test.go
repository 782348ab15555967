package main

import (
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

// The command starts copies of itself as workers, and here that is this binary.
func TestMain(m *testing.M) {
	if len(os.Args) > 1 && (os.Args[1] == conformWorker || os.Args[1] == enginesWorker) {
		if os.Getenv(failToStart) != "" {
			println("no such libc")
			os.Exit(127)
		}
		main()
	}
	os.Exit(m.Run())
}

func pysyncWith(t *testing.T, args ...string) (code int, stdout, stderr string) {
	var out, errs strings.Builder
	code = run(t.Context(), args, &out, &errs)
	return code, out.String(), errs.String()
}

func TestHelp(t *testing.T) {
	code, stdout, _ := pysyncWith(t, "--help")
	assert.Equal(t, exitOK, code)
	assert.NotContains(t, stdout, "worker")
	for _, name := range []string{"fetch", "conform", "explore", "engines", "version"} {
		assert.Contains(t, stdout, name)
		code, help, _ := pysyncWith(t, name, "--help")
		assert.Equal(t, exitOK, code)
		assert.Contains(t, help, "Usage: pysync "+name)
	}
}

func TestVersion(t *testing.T) {
	for _, spelling := range []string{"version", "--version"} {
		code, stdout, _ := pysyncWith(t, spelling)
		assert.Equal(t, exitOK, code)
		assert.Regexp(t, `^pysync \S+ \(go1\..*; reference CPython 3\.13\.\d+\)\n$`, stdout)
	}
}

func TestBadArgumentsCannotRun(t *testing.T) {
	for line, want := range map[string]string{
		"":                                "Usage",
		"conformm":                        `unknown command "conformm"`,
		"conform extra":                   `unexpected argument "extra"`,
		"conform --seed -1":               "invalid value",
		"conform --programs 0":            "at least 1",
		"conform --watchdog 0s":           "more than 0",
		"conform --lib=":                  "--lib is empty",
		"conform --lib a --cpython b":     "not both",
		"conform --lib ./missing.so":      "missing.so",
		"conform --cpython ./missing/dir": "not a CPython source folder",
		"engines --nonsense":              "not defined",
	} {
		code, stdout, stderr := pysyncWith(t, strings.Fields(line)...)
		assert.Equal(t, exitCannotRun, code, line)
		assert.Empty(t, stdout, line)
		assert.Contains(t, stderr, want, line)
	}
}
