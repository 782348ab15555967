// Package cbuild compiles csrc and CPython's lock files into a shared library
// in the user's cache.
package cbuild

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"

	"github.com/pysync/pysync/cpython"
	"github.com/pysync/pysync/csrc"
	"github.com/pysync/pysync/internal/check/common/tree"
	"github.com/pysync/pysync/internal/store/cachedir"
	"github.com/pysync/pysync/internal/store/source"
)

// Unpinned is the release name of files that match no pinned release.
const Unpinned = "unpinned"

// A Spec says what to build.
type Spec struct {
	Source string   // a CPython source tree, or a folder that fetch filled
	Unit   string   // the file to compile, relative to csrc
	Flags  []string // for the compiler, ahead of the usual ones; csrc is at ./csrc

	// Text, if not nil, takes the place of Unit's, as what Preprocess gave for it would.
	Text []byte
}

// A Library is a finished build.
type Library struct {
	Path    string
	Release string // a pinned version, or Unpinned
}

// Reference builds the reference library from dir, with the mutex spinning
// as in a free-threaded build if spin is set.
func Reference(ctx context.Context, dir string, spin bool) (Library, error) {
	return Build(ctx, Spec{Source: dir, Unit: "src/shared.c", Flags: []string{SpinFlag(spin)}})
}

// SpinFlag is the compiler flag that chooses the spin count.
func SpinFlag(spin bool) string {
	if spin {
		return "-DPYSYNC_SPIN=1"
	}
	return "-DPYSYNC_SPIN=0"
}

// Build compiles spec, unless the cache has a build of the same text by the
// same command. A compiler's error comes back with its output.
func Build(ctx context.Context, spec Spec) (Library, error) {
	return build(ctx, spec, "libpysync-reference.so")
}

// Preprocess returns spec's unit as the compiler gets it, with the definitions of its macros.
func Preprocess(ctx context.Context, spec Spec) ([]byte, error) {
	spec.Flags = append([]string{"-E", "-dD"}, spec.Flags...)
	built, err := build(ctx, spec, "unit.i")
	if err != nil {
		return nil, err
	}
	return os.ReadFile(built.Path)
}

func build(ctx context.Context, spec Spec, output string) (Library, error) {
	release := Unpinned
	if pinned, err := cpython.Identify(spec.Source); err == nil {
		release = pinned.Version
	}
	read, err := tree.Read(spec.Source)
	if err != nil {
		return Library{}, err
	}
	files, err := inputs(read, release)
	if err != nil {
		return Library{}, err
	}
	if spec.Text != nil {
		files["csrc/"+spec.Unit] = spec.Text
	}
	command := compileCommand(spec, output)

	key := sha256.New()
	_, _ = fmt.Fprintf(key, "%s %s %q\n", runtime.GOOS, runtime.GOARCH, command)
	for _, name := range slices.Sorted(maps.Keys(files)) {
		_, _ = fmt.Fprintf(key, "%s %d\n%s", name, len(files[name]), files[name])
	}
	dir, err := cachedir.Dir("builds", fmt.Sprintf("%.12x", key.Sum(nil)))
	if err != nil {
		return Library{}, err
	}
	err = cachedir.Ensure(ctx, dir, func(tmp string) error { return compile(ctx, tmp, spec.Source, files, command) })
	return Library{Path: filepath.Join(dir, output), Release: release}, err
}

// atomic matches the definition of one that is a step, which a fence is not.
var atomic = regexp.MustCompile(`(?m)^(_Py_atomic_\w+)\([^)]*\*`)

// inputs collects the text of a build. Only the lock files are taken from the
// source: in a whole tree, they would find the real headers beside them.
func inputs(read *tree.Tree, release string) (source.Files, error) {
	has := fmt.Appendf(nil, "#define PYSYNC_FOLLOWS %q\n", read.Traits)
	var lacking, marks []byte
	for _, match := range atomic.FindAllSubmatch(read.Files["Include/cpython/pyatomic_gcc.h"], -1) {
		marks = fmt.Appendf(marks, "#define %s (HERE, %[1]s)\n", match[1])
	}
	for _, name := range read.Missing {
		has = fmt.Appendf(has, "#define PYSYNC_LACKS_%s\n", name)
		lacking = fmt.Appendf(lacking, "#undef %s\n#define %[1]s(...) PYSYNC_LACKING(%[1]q)\n", name)
	}
	files := source.Files{
		"cpython/pysync_release.h": fmt.Appendf(nil, "#define PYSYNC_RELEASE %q\n", release),
		"cpython/pysync_tree.h":    has,
		"cpython/pysync_lacking.h": lacking,
		"cpython/pysync_marks.h":   marks,
	}
	// A header that csrc has no stand-in for is empty, so that the error, if there
	// is one, names what the files wanted from it.
	for _, name := range read.Includes() {
		files["empty/"+name] = nil
	}
	for name, text := range read.Files {
		files["cpython/"+name] = text
	}
	return files, fs.WalkDir(csrc.Files, ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			files["csrc/"+name], err = csrc.Files.ReadFile(name)
		}
		return err
	})
}

func compiler() []string {
	command := strings.Fields(os.Getenv("CC"))
	if len(command) > 0 {
		return command
	}
	return []string{"cc"}
}

func compileCommand(spec Spec, output string) []string {
	command := append(compiler(), "-O2", "-shared", "-fPIC", "-pthread", "-DPYSYNC_ANY_TREE",
		"-Werror=implicit-function-declaration", "-Werror=incompatible-pointer-types")
	if runtime.GOOS != "darwin" {
		// Bind to the library's own parking lot even if a libpython is loaded.
		command = append(command, "-Wl,-Bsymbolic", "-Wl,-z,defs")
	}
	command = append(command, spec.Flags...)
	return append(command, "-Icsrc/include", "-Icpython", "-Icpython/Include/internal", "-Iempty", "-o", output,
		"csrc/"+spec.Unit)
}

func compile(ctx context.Context, dir, from string, files source.Files, command []string) error {
	if _, err := exec.LookPath(command[0]); err != nil {
		return fmt.Errorf("no C compiler: install one, or name it in CC: %w", err)
	}
	if err := files.Write(dir); err != nil {
		return err
	}
	cmd := exec.CommandContext(ctx, command[0], command[1:]...)
	cmd.Dir, cmd.Env = dir, append(cmd.Environ(), "LC_ALL=C") // diagnose reads its words
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("the lock files of %s do not compile against csrc: %s\n%s: %w\n%s", from,
			diagnose(string(out)), command[0], err, out)
	}
	return nil
}
