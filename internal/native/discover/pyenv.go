package discover

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// A pyenv is what that tool has installed and would choose.
type pyenv struct {
	versions   string   // the folder of its installations, or ""
	runsPython bool     // the first Python on PATH is its shim
	names      []string // of the versions that are asked for
	origin     string   // the variable or the file that names them
	global     bool     // that file is the default for every folder
	chosen     []string // their installations, as far as they come before "system"
}

func findPyenv() (p pyenv) {
	root := cmp.Or(os.Getenv("PYENV_ROOT"), atHome(".pyenv"))
	// A shim knows its own root, whatever the variable says.
	bin := filepath.Dir(firstPython())
	if filepath.Base(bin) == "shims" && len(names(filepath.Join(bin, "..", "versions"))) > 0 {
		root, p.runsPython = filepath.Dir(bin), true
	}
	if root == "" {
		return p
	}
	p.versions = filepath.Join(root, "versions")
	p.names, p.origin = filepath.SplitList(os.Getenv("PYENV_VERSION")), "$PYENV_VERSION"
	if len(p.names) == 0 {
		local := cmp.Or(versionFileAbove(os.Getenv("PYENV_DIR")), versionFileAbove("."))
		p.origin, p.global = cmp.Or(local, filepath.Join(root, "version")), local == ""
		p.names = readVersionFile(p.origin)
	}
	for _, name := range p.names {
		if name == "system" {
			break
		}
		installed := cmp.Or(p.resolve(name), p.resolve(strings.TrimPrefix(name, "python-")))
		if installed != "" {
			p.chosen = append(p.chosen, filepath.Join(p.versions, installed))
		}
	}
	return p
}

// versionFileAbove returns the nearest .python-version in dir or above it, or "".
func versionFileAbove(dir string) string {
	dir, err := filepath.Abs(dir)
	file := filepath.Join(dir, ".python-version")
	switch {
	case IsFile(file):
		return file
	case err != nil || dir == filepath.Dir(dir):
		return ""
	}
	return versionFileAbove(filepath.Dir(dir))
}

// readVersionFile returns the first word of each line that is no comment.
func readVersionFile(path string) (names []string) {
	text, _ := os.ReadFile(path)
	for line := range strings.Lines(string(text)) {
		words := strings.Fields(line)
		if len(words) > 0 && words[0][0] != '#' {
			names = append(names, words[0])
		}
	}
	return names
}

var (
	releaseNumber = regexp.MustCompile(`\d+`)
	releaseEnd    = regexp.MustCompile(`^[-.][-.\d]+(t?)$`) // not that of 3.14.0rc1 or 3.15-dev
)

// resolve returns the installed version of that name, or else the latest release that starts with
// it, or "". A file in somebody else's checkout must not lead to a library outside pyenv's folder.
func (p pyenv) resolve(name string) string {
	if filepath.IsLocal(name) && len(names(filepath.Join(p.versions, name))) > 0 {
		return name
	}
	series := strings.TrimSuffix(name, "t")
	threaded := name[len(series):]
	var latest string
	for _, installed := range names(p.versions) {
		rest, inSeries := strings.CutPrefix(installed, series)
		match := releaseEnd.FindStringSubmatch(rest)
		if inSeries && match != nil && match[1] == threaded && isLater(installed, latest) {
			latest = installed
		}
	}
	return latest
}

func isLater(a, b string) bool {
	byValue := func(x, y string) int { return number(x) - number(y) }
	return slices.CompareFunc(releaseNumber.FindAllString(a, -1), releaseNumber.FindAllString(b, -1), byValue) > 0
}

// unmetChoice returns an error if python would run a version that the user has chosen for this
// shell or folder, and that has no library to load. The global version is only a default, as the
// system's Python is.
func (p pyenv) unmetChoice() (Activation, error) {
	if !p.runsPython || p.global || len(p.names) == 0 || slices.Contains(p.names, "system") {
		return Activation{}, nil
	}
	for _, prefix := range p.chosen {
		if slices.ContainsFunc(within(under(prefix)), Library.hasLocks) {
			return Activation{}, nil
		}
	}
	const format = "%s chooses Python %s, of which pyenv has no shared library of 3.%d or later: " +
		`install one, or choose another with "pyenv local" or "pyenv shell"`
	choice := Activation{filepath.Join(p.versions, p.names[0]), p.origin + " names it"}
	return choice, fmt.Errorf(format, p.origin, strings.Join(p.names, " and "), OldestMinor)
}
