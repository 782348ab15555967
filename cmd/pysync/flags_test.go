package main

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestEveryPathFlagExpandsHome(t *testing.T) {
	home := t.TempDir()
	t.Setenv("HOME", home)
	t.Setenv("USERPROFILE", home)
	for _, line := range []string{
		"conform --cpython=~/no/x", "conform --lib=~/no/x", "fetch --from=~/no/x", "explore --html=~/no/x",
	} {
		code, _, stderr := pysyncWith(t, strings.Fields(line)...)
		assert.Equal(t, exitCannotRun, code, line)
		assert.Contains(t, stderr, filepath.Join(home, "no"), line)
	}
	for path, want := range map[string]string{
		"~": home, "a/~": "a/~", "./~/a": "./~/a", "~no such user/a": "~no such user/a", "": "",
	} {
		got, err := expandHome(path)
		assert.NoError(t, err)
		assert.Equal(t, want, got)
	}
}

func TestEveryDurationFlagNamesTheUnit(t *testing.T) {
	for line, want := range map[string]string{
		"conform --watchdog 5":    "needs a unit: 5s is seconds",
		"explore --timeout=1.5":   "needs a unit: 1.5s is seconds",
		"conform --watchdog 5sec": "such as 30s",
	} {
		code, _, stderr := pysyncWith(t, strings.Fields(line)...)
		assert.Equal(t, exitCannotRun, code, line)
		assert.Contains(t, stderr, want, line)
	}
}
