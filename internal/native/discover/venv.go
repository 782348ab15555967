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

// An Env is a virtual environment, as venv, virtualenv and uv make them, or a conda
// environment.
type Env struct {
	Dir   string
	Build Build
	Conda bool
	// prefixes are where its installation may be.
	prefixes []string
}

func (e Env) String() string {
	if e.Conda {
		return "the conda environment " + e.Dir
	}
	return "the virtual environment " + e.Dir
}

// ReadEnv reads the environment in dir.
func ReadEnv(dir string) (Env, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return Env{}, err
	}
	text, err := os.ReadFile(filepath.Join(dir, "pyvenv.cfg"))
	if err != nil && isConda(dir) {
		return readConda(dir)
	} else if err != nil {
		const format = "%s is not a virtual environment: it has no conda-meta, and its pyvenv.cfg cannot be read: %w"
		return Env{}, fmt.Errorf(format, dir, errors.Unwrap(err))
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
		b, ok := buildNamed(name)
		if ok && (e.Build.Minor == 0 || e.Build.Minor == b.Minor) {
			e.Build = b
		}
	}
	if runtime.GOOS == "windows" {
		e.Build.FreeThreaded = IsFile(filepath.Join(dir, "Scripts", Build{e.Build.Minor, true}.program()))
	}
	if e.Build.Minor == 0 {
		return Env{}, fmt.Errorf("the virtual environment %s does not say which Python 3 it is for", dir)
	}

	// Its home may be a folder of links, such as ~/.local/bin.
	programs := []string{e.Program(), keys["executable"], keys["base-executable"]}
	home := keys["home"]
	if filepath.IsAbs(home) {
		programs = append(programs, filepath.Join(home, e.Build.program()))
		e.prefixes = append(e.prefixes, prefixOf(programs[len(programs)-1]))
	}
	for _, program := range programs {
		file, err := filepath.EvalSymlinks(program)
		if err == nil && filepath.IsAbs(program) {
			e.prefixes = append(e.prefixes, prefixOf(file))
		}
	}
	return e, nil
}

// Program returns the environment's python.
func (e Env) Program() string {
	switch {
	case runtime.GOOS != "windows":
		return filepath.Join(e.Dir, "bin", "python")
	case e.Conda:
		return filepath.Join(e.Dir, "python.exe")
	}
	return filepath.Join(e.Dir, "Scripts", "python.exe")
}

// Fits returns an error unless e can be used with library, which is of build b.
func (e Env) Fits(b Build, library string) error {
	var advice string
	own := e.libraries()
	if e.Conda && len(own) > 0 {
		advice = " (its own is " + own[0].Path + ")"
	} else if e.Conda && e.Build.Minor >= OldestMinor {
		advice = " (for its own, " + Remedy(e.Dir) + ")"
	}
	switch {
	case e.Build != b:
		return fmt.Errorf("%v is for Python %v, and the loaded library %s is Python %v%s",
			e, e.Build, library, b, advice)
	case e.Conda && !e.owns(library):
		return fmt.Errorf("%v has another build of Python %v than the loaded library %s%s", e, b, library, advice)
	}
	return nil
}

// EnvOf returns the folder of the environment that a program is in, or "".
func EnvOf(program string) string {
	for _, dir := range []string{filepath.Dir(filepath.Dir(program)), filepath.Dir(program)} {
		if filepath.IsAbs(dir) && (IsFile(filepath.Join(dir, "pyvenv.cfg")) || isConda(dir)) {
			return dir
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
