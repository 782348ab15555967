// Package discover finds libpythons, their installations and environments, virtual
// or conda's, by their files, without running any.
package discover

import (
	"cmp"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
)

// Variable names the environment variable that chooses a library.
const Variable = "PYSYNC_LIBPYTHON"

// Places says, for an error message, where Libraries looks.
const Places = "$" + Variable +
	", the active environment, beside the Pythons on PATH, pyenv, uv, the system's library folders"

// A Library is a file that is named like a libpython.
type Library struct {
	Path  string
	Build        // going by the name
	Why   string // it is among the candidates
}

// Libraries returns what is installed, each file once: first what fits the active
// environment, then pyenv's choice if python would run that, then those of the Pythons on PATH,
// then pyenv's, uv's and the system's. Within each, those that have their standard library
// come first, and then the newer.
func Libraries() []Library {
	var all []Library
	seen := map[string]bool{}
	add := func(why string, group []Library) {
		rank := map[Library]int{}
		for _, lib := range group {
			_, whole := lib.Prefix(lib.Path)
			if !whole {
				rank[lib] = 1
			}
		}
		slices.SortStableFunc(group, func(a, b Library) int { return cmp.Or(rank[a]-rank[b], b.Minor-a.Minor) })
		for _, lib := range group {
			file, err := filepath.EvalSymlinks(lib.Path)
			if err == nil && !seen[file] {
				seen[file], lib.Why = true, why
				all = append(all, lib)
			}
		}
	}
	add(OfActive, ofEnv(Active().Dir))
	pyenv := findPyenv()
	addChosen := func() {
		for _, prefix := range pyenv.chosen {
			add(pyenv.origin+" chooses it for pyenv", within(under(prefix)))
		}
	}
	if pyenv.runsPython {
		addChosen()
	}
	add("it is beside a Python on PATH", besidePath())
	addChosen()
	add("pyenv installed it", within(underEach(pyenv.versions)))
	add("uv installed it", within(uv()))
	add("it is in the system's library folders", within(system()))
	return all
}

// OfActive is the Why of the active environment's libraries.
const OfActive = "it belongs to the active environment"

var libraryName = regexp.MustCompile(`^(?:libpython3\.(\d+)([a-z]*)\.(?:so[.\d]*|dylib)|python3(\d+)(t?)\.dll)$`)

func within(folders []string) (libs []Library) {
	for _, folder := range folders {
		for _, name := range names(folder) {
			match := libraryName.FindStringSubmatch(name)
			if match != nil {
				build := Build{number(match[1] + match[3]), strings.Contains(match[2]+match[4], "t")}
				libs = append(libs, Library{Path: filepath.Join(folder, name), Build: build})
			}
		}
	}
	return libs
}

// ofEnv returns the libraries that fit the environment in dir, if it is one.
func ofEnv(dir string) []Library {
	if dir == "" {
		return nil
	}
	env, _ := ReadEnv(dir)
	return env.libraries()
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

// pathFolders leaves out relative ones, as exec.LookPath does: the current folder is
// not to be trusted.
func pathFolders() []string {
	return slices.DeleteFunc(filepath.SplitList(os.Getenv("PATH")), isRelative)
}

func besidePath() (libs []Library) {
	for _, bin := range pathFolders() {
		var prefixes []string
		for _, name := range names(bin) {
			if !strings.HasPrefix(name, "python") {
				continue
			}
			program, err := filepath.EvalSymlinks(filepath.Join(bin, name))
			if err == nil && !slices.Contains(prefixes, prefixOf(program)) {
				prefixes = append(prefixes, prefixOf(program))
				libs = append(libs, within(under(prefixOf(program)))...)
			}
		}
		// A virtual environment's python may be a copy, which leads nowhere.
		libs = append(libs, ofEnv(EnvOf(filepath.Join(bin, "python")))...)
	}
	return libs
}

func prefixOf(program string) string {
	if runtime.GOOS == "windows" {
		return filepath.Dir(program)
	}
	return filepath.Dir(filepath.Dir(program))
}

func uv() []string {
	root := os.Getenv("UV_PYTHON_INSTALL_DIR")
	if root != "" {
		return underEach(root)
	}
	data := os.Getenv("XDG_DATA_HOME")
	if runtime.GOOS == "windows" {
		data = os.Getenv("APPDATA")
	} else if isRelative(data) {
		data = atHome(".local/share")
	}
	if data == "" {
		return nil
	}
	return underEach(filepath.Join(data, "uv", "python"))
}

// atHome returns a path in the user's home folder, or "" if there is none.
func atHome(path string) string {
	home, err := os.UserHomeDir()
	if err != nil {
		return ""
	}
	return filepath.Join(home, path)
}

// underEach returns the library folders of every installation in root.
func underEach(root string) (folders []string) {
	for _, version := range names(root) {
		folders = append(folders, under(filepath.Join(root, version))...)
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
