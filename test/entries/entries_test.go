// Package entries counts the entries into CPython's functions that each public method makes.
package entries

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/check/common/reference"
	"github.com/pysync/pysync/internal/dev/need"
)

// folderVariable names, for the second process, the folder with the copy of CPython's files.
const folderVariable = "PYSYNC_ENTRIES"

var (
	files      = []string{"Python/lock.c", "Python/parking_lot.c", "Python/critical_section.c"}
	definition = regexp.MustCompile(`(?m)^(?:\w+ +)*(\w+)\([^;{}]*\)\n\{\n`)
)

// noteEntry appends a line to the file "log" in that folder.
const noteEntry = `
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#ifndef NOTE_ENTRY
#define NOTE_ENTRY
static void note_entry(const char *line) {
    char path[4096];
    snprintf(path, sizeof path, "%s/log", getenv("` + folderVariable + `"));
    int log = open(path, O_WRONLY | O_APPEND);
    if (write(log, line, strlen(line)) < 0) abort();
    close(log);
}
#endif
`

// It runs itself again, in a build whose C notes each entry. "make test-all" does so with and without cgo.
func TestEachMethodEntersTheFunctionThatItIsNamedFor(t *testing.T) {
	dir := os.Getenv(folderVariable)
	if dir == "" {
		runAgain(t)
		return
	}
	t.Run("compiled", func(t *testing.T) { checkLibrary(t, need.Compiled(t), dir) })
	t.Run("loaded", func(t *testing.T) {
		path, err := reference.Build(t.Context(), dir)
		require.NoError(t, err)
		lib, err := pysync.Open(path)
		require.NoError(t, err)
		checkLibrary(t, lib, dir)
	})
}

func runAgain(t *testing.T) {
	need.Shared(t)
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, os.DirFS(need.Source(t))))
	for _, file := range files {
		text := definition.ReplaceAllString(read(t, dir, file), "${0}note_entry(\"$1\\n\");\n")
		write(t, dir, file, strings.Replace(text, `#include "Python.h"`, `#include "Python.h"`+noteEntry, 1))
	}
	root, err := filepath.Abs("../..")
	require.NoError(t, err)
	const flags = "compiled_cgo.go"
	write(t, dir, flags, strings.Replace(read(t, root, flags), "${SRCDIR}/cpython/src", dir, 1))
	overlay, err := json.Marshal(map[string]any{
		"Replace": map[string]string{filepath.Join(root, flags): filepath.Join(dir, flags)},
	})
	require.NoError(t, err)
	write(t, dir, "overlay.json", string(overlay))
	write(t, dir, "log", "")

	again := exec.CommandContext(t.Context(), "go", "test", "-vet=off", "-count=1", "-v", "-run", t.Name(),
		"-overlay", filepath.Join(dir, "overlay.json"))
	again.Env = append(os.Environ(), folderVariable+"="+dir)
	out, err := again.CombinedOutput()
	require.NoError(t, err, "%s", out)
	assert.Contains(t, string(out), "--- PASS: "+t.Name()+"/loaded")
	if pysync.Default().Name() == "compiled" {
		assert.Contains(t, string(out), "--- PASS: "+t.Name()+"/compiled")
	}
}

func read(t *testing.T, dir, file string) string {
	text, err := os.ReadFile(filepath.Join(dir, file))
	require.NoError(t, err)
	return string(text)
}

func write(t *testing.T, dir, file, text string) {
	require.NoError(t, os.WriteFile(filepath.Join(dir, file), []byte(text), 0o600))
}

// A counter reads the log.
type counter struct {
	*testing.T
	dir  string
	seen map[string]bool
}

// count returns the entries into the named functions since the last reset.
func (c counter) count(functions ...string) (n int) {
	for _, entered := range strings.Fields(read(c.T, c.dir, "log")) {
		c.seen[entered] = true
		if slices.Contains(functions, entered) {
			n++
		}
	}
	return n
}

func (c counter) reset() {
	c.count()
	write(c.T, c.dir, "log", "")
}

func (c counter) somebodyWaits() bool { return c.count("_PySemaphore_Wait", "_Py_yield") > 0 }

func checkLibrary(t *testing.T, lib *pysync.Library, dir string) {
	c := counter{t, dir, map[string]bool{}}
	c.checkLocks(lib)
	c.checkParkingLot(lib)
	c.checkSections(lib)

	c.reset()
	for _, file := range files {
		for _, match := range definition.FindAllStringSubmatch(read(t, dir, file), -1) {
			name := match[1]
			ownedByGo := lib.Name() == "loaded" && strings.Contains(strings.ToLower(name), "recursive")
			// No Go code runs in the child of a fork.
			if !ownedByGo && name != "_PyParkingLot_AfterFork" && name != "note_entry" {
				assert.True(t, c.seen[name], "no method has entered %s", name)
			}
		}
	}
}
