package discover

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"strings"
)

// A Build is what must agree between a libpython, a standard library and the
// packages of a virtual environment.
type Build struct {
	Minor        int // of Python 3
	FreeThreaded bool
}

// String returns a name such as "3.13" or "3.14t".
func (b Build) String() string {
	if b.FreeThreaded {
		return fmt.Sprintf("3.%dt", b.Minor)
	}
	return fmt.Sprintf("3.%d", b.Minor)
}

var folderName = regexp.MustCompile(`^python3\.(\d+)(t?)$`)

func buildNamed(folder string) (Build, bool) {
	match := folderName.FindStringSubmatch(folder)
	if match == nil {
		return Build{}, false
	}
	return Build{number(match[1]), match[2] != ""}, true
}

func number(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}

func (b Build) program() string {
	switch {
	case runtime.GOOS != "windows":
		return "python" + b.String()
	case b.FreeThreaded:
		return "python" + b.String() + ".exe"
	}
	return "python.exe"
}

// Program returns where an installation has b's interpreter, if it has one.
func (b Build) Program(prefix string) string {
	if runtime.GOOS == "windows" {
		return filepath.Join(prefix, b.program())
	}
	return filepath.Join(prefix, "bin", b.program())
}

// InstalledIn reports whether prefix has b's standard library.
func (b Build) InstalledIn(prefix string) bool {
	zip := "python" + strings.Replace(b.String(), ".", "", 1) + ".zip"
	landmarks := []string{zip, "Lib/os.py"}
	if runtime.GOOS != "windows" {
		landmarks = nil
		for _, lib := range []string{"lib/", "lib64/"} {
			landmarks = append(landmarks, lib+zip, lib+b.program()+"/os.py", lib+b.program()+"/os.pyc")
		}
	}
	for _, landmark := range landmarks {
		if IsFile(filepath.Join(prefix, landmark)) {
			return true
		}
	}
	return false
}

// Prefix returns the installation that a library is part of, wherever that now is.
// If the library stands alone, found is false and prefix is its folder.
func (b Build) Prefix(library string) (prefix string, found bool) {
	if file, err := filepath.EvalSymlinks(library); err == nil {
		library = file
	}
	dir, _ := filepath.Abs(filepath.Dir(library))
	parent := filepath.Dir(dir)
	candidates := []string{dir, parent}
	if filepath.Base(parent) == "lib" { // as in lib/x86_64-linux-gnu
		candidates = append(candidates, filepath.Dir(parent))
	}
	for _, prefix := range candidates {
		if b.InstalledIn(prefix) {
			return prefix, true
		}
	}
	return dir, false
}

// IsFile reports whether path exists, and is no folder.
func IsFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.IsDir()
}
