package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/pysync/pysync/internal/dev/mutate"
)

// A trial is one mutant in one family.
type trial struct {
	*runner
	mutate.Mutant
	dir string // its own, and empty at first
	// argued says that survivors.txt calls it equivalent. No check can prove that, so a cheap one will do.
	argued bool
}

// errInvalid says that a mutant's own change keeps it from compiling.
var errInvalid = errors.New("the mutant does not compile")

// build calls compile with the mutant's input: a folder of CPython's files, or for Go a file
// for "go build -overlay". A failure is errInvalid only if compile's error points at the
// changed file, and the same steps succeed without the change.
func (t trial) build(compile func(input string) error) error {
	failure := t.compileAs("mutant", t.Mutant, compile)
	if failure == nil || !strings.Contains(failure.Error(), filepath.Base(t.Path)+":") {
		return failure
	}
	unchanged, path := t.Mutant, t.Path
	if t.InC() {
		path = filepath.Join(t.source, path)
	}
	text, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	unchanged.Text = fmt.Appendln(text, "//", t.dir) // so that no cache can answer
	if err := t.compileAs("unchanged", unchanged, compile); err != nil {
		return fmt.Errorf("the build fails even without the mutant: %w", err)
	}
	return errInvalid
}

func (t trial) compileAs(folder string, m mutate.Mutant, compile func(input string) error) error {
	dir := filepath.Join(t.dir, folder)
	if m.InC() {
		if err := m.Write(dir, t.source); err != nil {
			return err
		}
		return compile(dir)
	}
	changed, overlay := filepath.Join(dir, filepath.Base(m.Path)), filepath.Join(dir, "overlay.json")
	original, errPath := filepath.Abs(m.Path)
	text, errText := json.Marshal(map[string]any{"Replace": map[string]string{original: changed}})
	err := errors.Join(errPath, errText, os.Mkdir(dir, 0o700),
		os.WriteFile(changed, m.Text, 0o600), os.WriteFile(overlay, text, 0o600))
	if err != nil {
		return err
	}
	return compile(overlay)
}
