package main

import (
	"bytes"
	"context"
	"debug/elf"
	"debug/macho"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/pysync/pysync/internal/native/discover"
)

// askPython prints a Python's version, and where its shared library may be. Its
// own prefix comes first, as the configured folders are stale once it has been moved.
// conda's program is linked statically, and does not know of the library beside it.
const askPython = `
import json, os, sys, sysconfig
get = lambda name: sysconfig.get_config_var(name) or ""
lib = os.path.join(sys.base_prefix, "lib")
folders = [os.path.join(lib, get("MULTIARCH")), lib, get("LIBDIR"), get("PYTHONFRAMEWORKPREFIX")]
names = [name for name in (get("INSTSONAME"), get("LDLIBRARY")) if name and not name.endswith(".a")]
names += ["libpython" + get("LDVERSION") + ending for ending in (".so", ".so.1.0", ".dylib")]
paths = [os.path.join(f, n) for f in folders if f for n in names]
print(json.dumps({"version": list(sys.version_info[:2]), "prefix": sys.base_prefix, "paths": paths}))
`

// libraryAt returns the shared library that --lib path stands for: path itself,
// unless that is a Python's executable or environment, which is then asked.
func libraryAt(ctx context.Context, path string) (string, error) {
	if env, err := discover.ReadEnv(path); err == nil {
		path = env.Program()
	}
	isPython := strings.HasPrefix(filepath.Base(path), "python")
	program := path
	if _, err := os.Stat(path); err == nil {
		program, err = filepath.Abs(path)
		if err != nil {
			return "", err
		}
	} else {
		found, err := exec.LookPath(path)
		if err == nil && isPython {
			program = found
		}
	}
	if !isProgram(program) {
		return path, nil
	}
	const advice = `--lib takes a shared library, such as libpython3.13.so or your port's; ` +
		`"pysync engines" lists the libpythons that are installed`
	if !isPython {
		return "", fmt.Errorf("%s is a program: %s", path, advice)
	}
	ctx, cancel := context.WithTimeout(ctx, 30*time.Second)
	defer cancel()
	var python struct {
		Version [2]int
		Prefix  string
		Paths   []string
	}
	ask := exec.CommandContext(ctx, program, "-I", "-c", askPython)
	ask.WaitDelay = time.Second
	out, err := ask.Output()
	if err == nil {
		err = json.Unmarshal(out, &python)
	}
	if err != nil {
		return "", fmt.Errorf("%s is a program, and did not say where its library is (%w): %s", path, err, advice)
	}
	v := python.Version
	if v[0] == 3 && v[1] < 13 {
		return "", fmt.Errorf("%s is Python 3.%d, and these locks came with 3.13: %s", path, v[1], advice)
	}
	for _, lib := range python.Paths {
		if _, err := os.Stat(lib); err == nil {
			return lib, nil
		}
	}
	return "", fmt.Errorf("%s is a Python without its shared library: %s. %s", path, discover.Remedy(python.Prefix),
		advice)
}

// isProgram reports whether the file at path is an executable or a script.
func isProgram(path string) bool {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
		return false
	}
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close() //nolint:errcheck // it was only read
	if object, err := elf.NewFile(file); err == nil {
		flags, _ := object.DynValue(elf.DT_FLAGS_1)
		return object.Type == elf.ET_EXEC || len(flags) > 0 && elf.DynFlag1(flags[0])&elf.DF_1_PIE != 0
	}
	if object, err := macho.NewFile(file); err == nil {
		return object.Type == macho.TypeExec
	}
	if fat, err := macho.NewFatFile(file); err == nil {
		return fat.Arches[0].Type == macho.TypeExec
	}
	start, _ := io.ReadAll(io.LimitReader(file, 2))
	return bytes.Equal(start, []byte("#!")) || strings.EqualFold(filepath.Ext(path), ".exe")
}
