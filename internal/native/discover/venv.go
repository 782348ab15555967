package discover

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
)

// An Env is a virtual environment, as venv, virtualenv and uv make them.
type Env struct {
	Dir   string
	Build Build
	// prefixes are where its pyvenv.cfg says that its installation is.
	prefixes []string
}

// ReadEnv reads the virtual environment in dir.
func ReadEnv(dir string) (Env, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return Env{}, err
	}
	text, err := os.ReadFile(filepath.Join(dir, "pyvenv.cfg"))
	if err != nil {
		return Env{}, fmt.Errorf("%s is not a virtual environment: its pyvenv.cfg cannot be read: %w", dir, errors.Unwrap(err))
	}
	keys := map[string]string{}
	for line := range strings.Lines(string(text)) {
		key, value, _ := strings.Cut(line, "=")
		keys[strings.ToLower(strings.TrimSpace(key))] = strings.TrimSpace(value)
	}
	e := Env{Dir: dir}
	_, _ = fmt.Sscanf(cmp.Or(keys["version"], keys["version_info"]), "3.%d", &e.Build.Minor)
	// The file does not say whether the build is free-threaded, but the folder of packages does.
	for _, name := range names(filepath.Join(dir, "lib")) {
		if b, ok := buildNamed(name); ok && (e.Build.Minor == 0 || e.Build.Minor == b.Minor) {
			e.Build = b
		}
	}
	if runtime.GOOS == "windows" {
		e.Build.FreeThreaded = isFile(filepath.Join(dir, "Scripts", Build{e.Build.Minor, true}.program()))
	}
	if e.Build.Minor == 0 {
		return Env{}, fmt.Errorf("the virtual environment %s does not say which Python 3 it is for", dir)
	}

	// Its home may be a folder of links, such as ~/.local/bin.
	programs := []string{e.Program(), keys["executable"], keys["base-executable"]}
	if home := keys["home"]; filepath.IsAbs(home) {
		programs = append(programs, filepath.Join(home, e.Build.program()))
		e.prefixes = append(e.prefixes, prefixOf(programs[len(programs)-1]))
	}
	for _, program := range programs {
		if file, err := filepath.EvalSymlinks(program); err == nil && filepath.IsAbs(program) {
			e.prefixes = append(e.prefixes, prefixOf(file))
		}
	}
	return e, nil
}

// Program returns the environment's python.
func (e Env) Program() string {
	if runtime.GOOS == "windows" {
		return filepath.Join(e.Dir, "Scripts", "python.exe")
	}
	return filepath.Join(e.Dir, "bin", "python")
}

// Fits returns an error unless e was made for b.
func (e Env) Fits(b Build) error {
	if e.Build != b {
		return fmt.Errorf("the virtual environment %s is for Python %v, and the loaded library is Python %v", e.Dir, e.Build, b)
	}
	return nil
}

// EnvOf returns the folder of the virtual environment that a program is in, or "".
func EnvOf(program string) string {
	for _, dir := range []string{filepath.Dir(filepath.Dir(program)), filepath.Dir(program)} {
		if isFile(filepath.Join(dir, "pyvenv.cfg")) {
			return dir
		}
	}
	return ""
}

// ActiveEnv returns the folder in $VIRTUAL_ENV, or else that of the virtual
// environment whose Python is first on PATH, or else "".
func ActiveEnv() string {
	if dir := os.Getenv("VIRTUAL_ENV"); dir != "" {
		return dir
	}
	for _, bin := range pathFolders() {
		for _, name := range []string{"python3", "python", "python.exe"} {
			if program := filepath.Join(bin, name); isFile(program) {
				return EnvOf(program)
			}
		}
	}
	return ""
}

// libraries returns those of e's installation that fit it.
func (e Env) libraries() (libs []Library) {
	for _, prefix := range e.prefixes {
		for _, lib := range within(under(prefix)) {
			if lib.Build == e.Build {
				libs = append(libs, lib)
			}
		}
	}
	return libs
}
