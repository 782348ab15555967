package pythons

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/pysync/pysync/internal/store/cachedir"
)

const recordName = "python.json"

// A record is the outcome of a set-up. A relative path is within the record's
// folder, so that the cache can be moved. The cache's version is its version.
type record struct {
	Version     string `json:"version,omitempty"`
	Lib         string `json:"lib,omitempty"`
	Home        string `json:"home,omitempty"`
	Include     string `json:"include,omitempty"`
	Loader      string `json:"loader,omitempty"`
	Conda       bool   `json:"conda,omitempty"`
	Unavailable string `json:"unavailable,omitempty"` // why there is nothing else
}

// Find returns an interpreter that Setup has made. It downloads nothing.
func Find(name string) (Python, error) {
	dir, err := folder(name)
	if err != nil {
		return Python{}, err
	}
	var r record
	text, err := os.ReadFile(filepath.Join(dir, recordName))
	if err != nil || json.Unmarshal(text, &r) != nil {
		return Python{}, fmt.Errorf("the interpreter %s is %w", name, ErrNotSetUp)
	}
	if r.Unavailable != "" {
		return Python{}, fmt.Errorf("the interpreter %s %w: %s", name, ErrUnavailable, r.Unavailable)
	}
	p := r.python(name, dir)
	needed := []string{p.Lib, p.Home, p.Include}
	if p.loader != "" {
		needed = append(needed, p.loader)
	}
	for _, path := range needed {
		if _, err := os.Stat(path); err != nil {
			return Python{}, fmt.Errorf("%q is gone, so the interpreter %s is %w", path, name, ErrNotSetUp)
		}
	}
	return p, nil
}

func folder(name string) (string, error) {
	if !slices.Contains(All(), name) && !patchRelease.MatchString(name) {
		return "", fmt.Errorf("unknown interpreter %q: choose from %s, or a patch release of 3.13 or 3.14", name,
			strings.Join(All(), ", "))
	}
	return cachedir.Dir("pythons", name)
}

func (r record) python(name, dir string) Python {
	abs := func(path string) string {
		if path == "" || filepath.IsAbs(path) {
			return path
		}
		return filepath.Join(dir, path)
	}
	return Python{
		Name: name, Version: r.Version, FreeThreaded: strings.HasSuffix(name, "t"), Conda: r.Conda,
		Lib: abs(r.Lib), Home: abs(r.Home), Include: abs(r.Include), loader: abs(r.Loader),
	}
}

func (r record) write(dir string) error {
	text, err := json.MarshalIndent(r, "", "  ")
	if err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(dir, recordName), append(text, '\n'), 0o644)
}

var versionMacro = regexp.MustCompile(`#define PY_VERSION\s+"([^"]+)"`)

// headerVersion returns the version that the headers in include declare.
func headerVersion(include string) (string, error) {
	path := filepath.Join(include, "patchlevel.h")
	text, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	match := versionMacro.FindSubmatch(text)
	if match == nil {
		return "", fmt.Errorf("%s does not define PY_VERSION", path)
	}
	return string(match[1]), nil
}
