package pythons

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"

	"github.com/pysync/pysync/cpython"
)

const (
	builtName = "python3.13t"
	builtLib  = "lib" + builtName + ".so"
)

// keptModules is the optional extension modules that are built, all shared:
// enough for ctypes, threading, queue, random, subprocess, asyncio and concurrent.futures.
var keptModules = []string{
	"_contextvars", "_ctypes", "_opcode", "_posixsubprocess", "_queue", "_random", "_sha2", "_socket", "_struct",
	"array", "binascii", "fcntl", "math", "select",
}

// buildFreeThreaded builds the pinned release without the GIL. The tests need
// its behaviour and not its speed, so every choice is for a short build.
func buildFreeThreaded(ctx context.Context, dir string, log io.Writer) (record, error) {
	if runtime.GOOS != "linux" {
		return record{Unavailable: "it is built on Linux only"}, nil
	}
	for _, tool := range []string{compiler()[0], "make", "tar", "xz"} {
		if _, err := exec.LookPath(tool); err != nil {
			return record{}, fmt.Errorf("install %s, which the build needs: %w", tool, err)
		}
	}
	tarball, release, err := cpython.Tarball(ctx, log)
	if err != nil {
		return record{}, err
	}
	if release != cpython.Reference() {
		fmt.Fprintf(log, "WARNING: building the fallback, %s\n", release.Version)
	}
	// Not in dir: CPython's Makefile does not quote paths, and the cache's may have spaces.
	tree, err := os.MkdirTemp("", "pysync-build-")
	if err != nil {
		return record{}, err
	}
	defer func() { _ = os.RemoveAll(tree) }()

	fmt.Fprintf(log, "Configuring CPython %s without the GIL\n", release.Version)
	if err := configure(ctx, tarball, tree); err != nil {
		return record{}, err
	}
	fmt.Fprintf(log, "Compiling CPython %s without the GIL\n", release.Version)
	if err := compile(ctx, tree); err != nil {
		return record{}, err
	}
	if built, _ := fs.Glob(os.DirFS(tree), "Modules/_ctypes.*.so"); len(built) == 0 {
		fmt.Fprintln(log, "WARNING: 3.13t has no ctypes: install libffi's headers, delete it from the cache and set it up again")
	}
	return install(tree, dir)
}

func configure(ctx context.Context, tarball, tree string) error {
	err := runIn(ctx, tree, "tar", "--extract", "--file", tarball, "--strip-components=1", "--no-same-owner",
		"--exclude=Lib/test", "--exclude=Lib/idlelib", "--exclude=Lib/ensurepip", "--exclude=Doc")
	if err != nil {
		return err
	}
	if err := disableModules(tree); err != nil {
		return err
	}
	answers, err := batchChecks(ctx, tree)
	if err != nil {
		return err
	}
	return runIn(ctx, tree, "/bin/sh", append([]string{"./configure", "--quiet", "--disable-gil", "--enable-shared",
		"--without-static-libpython", "--disable-test-modules", "--without-ensurepip", "--without-doc-strings",
		"--without-readline", "--disable-ipv6", "--without-system-libmpdec", "CONFIG_SHELL=/bin/sh",
		"OPT=-O0", "CFLAGS=-pipe"}, answers...)...)
}

var optionalModule = regexp.MustCompile(`(?m)^@MODULE_\w+_TRUE@(\w+)`)

// disableModules turns off every optional module but keptModules.
func disableModules(tree string) error {
	all, err := os.ReadFile(filepath.Join(tree, "Modules", "Setup.stdlib.in"))
	if err != nil {
		return err
	}
	disabled := []string{"*disabled*"}
	for _, match := range optionalModule.FindAllStringSubmatch(string(all), -1) {
		if !slices.Contains(keptModules, match[1]) {
			disabled = append(disabled, match[1])
		}
	}
	return os.WriteFile(filepath.Join(tree, "Modules", "Setup.local"), []byte(strings.Join(disabled, "\n")+"\n"), 0o644)
}

func compile(ctx context.Context, tree string) error {
	// GCC takes up a precompiled Python.h wherever that changes nothing.
	const precompile = "Include/Python.h.gch: ; $(CC) $(PY_CORE_CFLAGS) -x c-header Include/Python.h -o $@"
	if err := runIn(ctx, tree, "make", "--silent", "--eval", precompile, "Include/Python.h.gch"); err != nil {
		return err
	}
	// The freezer written in C spares an unoptimized interpreter two dozen starts.
	return runIn(ctx, tree, "make", "--silent", fmt.Sprint("--jobs=", runtime.NumCPU()),
		"FREEZE_MODULE=./Programs/_freeze_module", "FREEZE_MODULE_DEPS=Programs/_freeze_module", builtLib, "sharedmods")
}

// install lays the build out as "make install" would, which insists on building
// everything and byte-compiling the whole library first.
func install(tree, dir string) (record, error) {
	modules, err := os.ReadFile(filepath.Join(tree, "pybuilddir.txt"))
	if err != nil {
		return record{}, err
	}
	r := record{Home: ".", Lib: "lib/" + builtLib + ".1.0", Include: "include/" + builtName}
	copyFile := func(from, to string) error {
		data, err := os.ReadFile(filepath.Join(tree, from))
		if err != nil {
			return err
		}
		return os.WriteFile(filepath.Join(dir, to), data, 0o644)
	}
	copyTree := func(from, to string) error {
		return os.CopyFS(filepath.Join(dir, to), os.DirFS(filepath.Join(tree, from)))
	}
	dynload := "lib/" + builtName + "/lib-dynload"
	errs := []error{
		os.Remove(filepath.Join(tree, "Include", "Python.h.gch")),
		copyTree("Include", r.Include),
		copyFile("pyconfig.h", r.Include+"/pyconfig.h"),
		copyTree("Lib", "lib/"+builtName),
		copyFile(builtLib, r.Lib),
		os.Symlink(filepath.Base(r.Lib), filepath.Join(dir, "lib", builtLib)),
		os.Mkdir(filepath.Join(dir, dynload), 0o755),
	}
	// One by one, because the modules there are links into the tree.
	entries, err := os.ReadDir(filepath.Join(tree, string(modules)))
	for _, entry := range entries {
		if !entry.IsDir() {
			errs = append(errs, copyFile(filepath.Join(string(modules), entry.Name()), filepath.Join(dynload, entry.Name())))
		}
	}
	return r, errors.Join(append(errs, err)...)
}
