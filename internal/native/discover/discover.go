// Package discover finds libpythons by their file names, without running any.
package discover

import (
	"cmp"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
)

// Variable names the environment variable that chooses a library.
const Variable = "PYSYNC_LIBPYTHON"

// Places says, for an error message, where Libraries looks.
const Places = "$" + Variable + ", beside the Pythons on PATH, pyenv, the system's library folders"

// A Library is a file that is named like a libpython.
type Library struct {
	Path  string
	Minor int // of Python 3, going by the name
}

// Libraries returns what is installed, each file once: first those of the Pythons
// on PATH, then pyenv's, then the system's. Within each, newer ones come first.
func Libraries() []Library {
	var all []Library
	seen := map[string]bool{}
	for _, folders := range [][]string{besidePath(), pyenv(), system()} {
		first := len(all)
		for _, folder := range folders {
			for _, lib := range within(folder) {
				if file, err := filepath.EvalSymlinks(lib.Path); err == nil && !seen[file] {
					seen[file] = true
					all = append(all, lib)
				}
			}
		}
		slices.SortStableFunc(all[first:], func(a, b Library) int { return cmp.Compare(b.Minor, a.Minor) })
	}
	return all
}

var libraryName = regexp.MustCompile(`^(?:libpython3\.(\d+)[a-z]*\.(?:so[.\d]*|dylib)|python3(\d+)t?\.dll)$`)

func within(folder string) (libs []Library) {
	for _, name := range names(folder) {
		if match := libraryName.FindStringSubmatch(name); match != nil {
			minor, _ := strconv.Atoi(match[1] + match[2])
			libs = append(libs, Library{filepath.Join(folder, name), minor})
		}
	}
	return libs
}

// names lists a folder. One that cannot be read has nothing to offer.
func names(folder string) (all []string) {
	entries, _ := os.ReadDir(folder)
	for _, entry := range entries {
		all = append(all, entry.Name())
	}
	return all
}

// under returns the library folders of an installation.
func under(prefix string) []string {
	if runtime.GOOS == "windows" {
		return []string{prefix}
	}
	machine := map[string]string{"amd64": "x86_64", "arm64": "aarch64"}[runtime.GOARCH]
	lib := filepath.Join(prefix, "lib")
	return []string{lib, lib + "64", filepath.Join(lib, machine+"-linux-gnu")}
}

func besidePath() (folders []string) {
	for _, bin := range filepath.SplitList(os.Getenv("PATH")) {
		if !filepath.IsAbs(bin) {
			continue // as exec.LookPath does: the current folder is not to be trusted
		}
		for _, name := range names(bin) {
			if !strings.HasPrefix(name, "python") {
				continue
			}
			// A virtual environment's link leads to the installation.
			if program, err := filepath.EvalSymlinks(filepath.Join(bin, name)); err == nil {
				folders = append(folders, under(prefixOf(program))...)
			}
		}
	}
	return folders
}

func prefixOf(program string) string {
	if runtime.GOOS == "windows" {
		return filepath.Dir(program)
	}
	return filepath.Dir(filepath.Dir(program))
}

func pyenv() (folders []string) {
	root := os.Getenv("PYENV_ROOT")
	if root == "" {
		home, err := os.UserHomeDir()
		if err != nil {
			return nil
		}
		root = filepath.Join(home, ".pyenv")
	}
	for _, version := range names(filepath.Join(root, "versions")) {
		folders = append(folders, under(filepath.Join(root, "versions", version))...)
	}
	return folders
}

func system() (folders []string) {
	for _, variable := range []string{"LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH"} {
		folders = append(folders, slices.DeleteFunc(filepath.SplitList(os.Getenv(variable)), isRelative)...)
	}
	if runtime.GOOS == "windows" {
		return folders
	}
	prefixes := []string{"/usr/local", "/usr"}
	for _, base := range []string{"", "/opt/homebrew", "/usr/local"} {
		frameworks, _ := filepath.Glob(cmp.Or(base, "/Library") + "/Frameworks/Python*.framework/Versions/3.*")
		prefixes = append(prefixes, frameworks...)
	}
	for _, prefix := range prefixes {
		folders = append(folders, under(prefix)...)
	}
	return folders
}

func isRelative(path string) bool { return !filepath.IsAbs(path) }
