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
	Python
	Unavailable string // why there is no interpreter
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
	r.Name, r.FreeThreaded = name, strings.HasSuffix(name, "t")
	for _, path := range []*string{&r.Lib, &r.Home, &r.Include, &r.Loader} {
		if *path == "" {
			continue
		}
		*path = within(dir, *path)
		if _, err := os.Stat(*path); err != nil {
			return Python{}, fmt.Errorf("%q is gone, so the interpreter %s is %w", *path, name, ErrNotSetUp)
		}
	}
	return r.Python, nil
}

func folder(name string) (string, error) {
	if !slices.Contains(All(), name) && !patchRelease.MatchString(name) {
		return "", fmt.Errorf("unknown interpreter %q: choose from %s, or a patch release of 3.13 or 3.14", name,
			strings.Join(All(), ", "))
	}
	return cachedir.Dir("pythons", name)
}

func within(dir, path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(dir, path)
}

func (r record) write(dir string) error {
	text, _ := json.Marshal(r) // it is plain data
	return os.WriteFile(filepath.Join(dir, recordName), text, 0o644)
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
