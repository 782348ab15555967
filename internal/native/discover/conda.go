package discover

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
)

// isConda reports whether dir was made by conda, mamba, micromamba or pixi.
func isConda(dir string) bool {
	info, err := os.Stat(filepath.Join(dir, "conda-meta"))
	return err == nil && info.IsDir()
}

// pythonRecord matches the file that conda keeps for its package "python", such as
// python-3.14.5-hf9ea5aa_0_cp314t.json.
var pythonRecord = regexp.MustCompile(`^python-(\d+)\.(\d+)[^-]*-.*?(_cp\d+td?)?\.json$`)

func pythonPackage(dir string) string {
	records := names(filepath.Join(dir, "conda-meta"))
	i := slices.IndexFunc(records, pythonRecord.MatchString)
	if i >= 0 {
		return records[i]
	}
	return ""
}

// readConda reads a conda environment, which is a whole installation. An upgrade can
// leave the libraries and folders of an earlier Python in it, so those do not say
// which one it has: conda's record does, or else the standard library.
func readConda(dir string) (Env, error) {
	var builds []Build
	for _, name := range names(filepath.Join(dir, "lib")) {
		if b, ok := buildNamed(name); ok {
			builds = append(builds, b)
		}
	}
	// lib/python3.1 is a link to the real folder.
	slices.SortStableFunc(builds, func(a, b Build) int { return b.Minor - a.Minor })
	match := pythonRecord.FindStringSubmatch(pythonPackage(dir))
	if match != nil && match[1] == "3" {
		builds = slices.Insert(builds, 0, Build{number(match[2]), match[3] != ""})
	}
	for _, b := range builds {
		if b.InstalledIn(dir) {
			return Env{Dir: dir, Build: b, Conda: true, prefixes: []string{dir}}, nil
		}
	}
	return Env{}, fmt.Errorf("the conda environment %s has no Python 3", dir)
}

// owns reports whether library is that of the conda environment e, or came in the same
// package. Another build has other modules built in, and cannot use e's standard library.
func (e Env) owns(library string) bool {
	prefix, _ := e.Build.Prefix(library)
	if pythonPackage(prefix) != "" && pythonPackage(prefix) == pythonPackage(e.Dir) {
		return true
	}
	return slices.ContainsFunc(e.libraries(), func(own Library) bool { return sameFile(own.Path, library) })
}

// Remedy says how an installation can get the shared library that it lacks.
func Remedy(prefix string) string {
	if isConda(prefix) {
		return fmt.Sprintf(`install the package "libpython" into %s`, prefix)
	}
	return "it is not installed, or Python was built without --enable-shared"
}

// LeftOver returns an error if library, which is of build b and has no standard
// library, is in a conda environment that has another Python.
func LeftOver(library string, b Build) error {
	e, err := ReadEnv(filepath.Dir(filepath.Dir(library)))
	if err != nil || !e.Conda {
		return nil //nolint:nilerr // it is in no environment
	}
	return e.Fits(b, library)
}

func sameFile(a, b string) bool {
	first, errA := os.Stat(a)
	second, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(first, second)
}
