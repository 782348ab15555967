// Package pythons sets up, in the user's cache, the real interpreters that the
// tests load, and starts programs so that they can load them.
package pythons

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/pysync/pysync/internal/native/discover"
)

var (
	// ErrNotSetUp means that Setup has not made the interpreter, or that what it
	// made is gone.
	ErrNotSetUp = errors.New(`not set up: run "make pythons"`)
	// ErrUnavailable means that Setup found no source for the interpreter: there is
	// no micromamba, Debian no longer serves it, or the host is not Debian. A
	// network failure is not this.
	ErrUnavailable = errors.New("cannot be had here")
)

// Names returns the interpreters that hosts are tested on, each the newest patch
// release that could be had. A "t" means free-threaded.
func Names() []string { return []string{"3.13", "3.13t", "3.14", "3.14t", "3.15"} }

// Older returns the free-threaded releases that only the conformance suite loads: the
// first of each series, and the last before 3.14's sections took their present form.
// Find and Setup take any other patch release too.
func Older() []string { return []string{"3.13.0t", "3.14.0t", "3.14.6t"} }

// Debian314 names Debian's 3.14, of which the tests use only the object code.
const Debian314 = "3.14-debian"

// All returns what "make pythons" sets up.
func All() []string { return slices.Concat(Names(), Older(), []string{Debian314}) }

var patchRelease = regexp.MustCompile(`^(3\.1[34])\.\d+(t?)$`)

// buildOf returns the version as file names have it: "3.14t" for "3.14.2t".
func buildOf(name string) string { return patchRelease.ReplaceAllString(name, "$1$2") }

// A Python is an interpreter that is set up. Its paths are absolute.
type Python struct {
	Name         string
	Version      string // such as "3.14.8"
	Lib          string // the shared libpython
	Home         string // for PYTHONHOME
	Include      string // the folder of Python.h
	FreeThreaded bool
	Conda        bool   // Home is a conda environment, with bin/python
	Loader       string // the dynamic loader of the libc beside Lib; "" for the host's
}

// Command returns a command that runs program so that it can load p.Lib, by
// dlopen or by having been linked with it. PYSYNC_LIBPYTHON names the library.
// To add to the environment, append to the command's Env.
//
// program must be a binary and not a script. Where p needs a newer libc, it is
// started through that libc's loader. In it, os.Executable then names the
// loader, and a child gets the host's libc: to start itself again, it calls
// Command with os.Args[0].
func (p Python) Command(ctx context.Context, program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, program, args...)
	// PYTHONUNBUFFERED would hide faults of flushing, and PYTHONDONTWRITEBYTECODE slow every start.
	env := slices.DeleteFunc(os.Environ(), foreignSetting.MatchString)
	env = append(env, "PYTHONHOME="+p.Home, "PYTHONNOUSERSITE=1", "PYSYNC_LIBPYTHON="+p.Lib)
	// An environment that the developer has active would not fit p.
	path := slices.DeleteFunc(filepath.SplitList(os.Getenv("PATH")), func(bin string) bool {
		return discover.EnvOf(filepath.Join(bin, "python")) != ""
	})
	env = append(env, "VIRTUAL_ENV=", "PYENV_VERSION=system")
	env = append(env, "PATH="+strings.Join(path, string(filepath.ListSeparator)))
	libraries := filepath.Dir(p.Lib)
	if p.Loader == "" {
		inherited := os.Getenv("LD_LIBRARY_PATH")
		if inherited != "" {
			libraries += string(filepath.ListSeparator) + inherited
		}
		env = append(env, "LD_LIBRARY_PATH="+libraries)
	} else if cmd.Err == nil {
		// An argument and not LD_LIBRARY_PATH, which would reach every child and
		// pair the host's loader with the wrong libc.
		cmd = exec.CommandContext(ctx, p.Loader, append([]string{"--library-path", libraries, cmd.Path}, args...)...)
	}
	cmd.Env = env
	return cmd
}
