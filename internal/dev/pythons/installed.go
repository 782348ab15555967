package pythons

import (
	"context"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"time"
)

// describe prints the record of the interpreter that runs it, and fails in one
// that the tests could not use.
const describe = `
import ctypes, json, os, sys, sysconfig, threading
var = sysconfig.get_config_var
if var("Py_GIL_DISABLED") or not var("Py_ENABLE_SHARED") or var("VERSION") != sys.argv[1]:
    sys.exit(1)
lib = os.path.join(var("LIBDIR"), var("INSTSONAME"))
print(json.dumps({"lib": lib, "home": sys.base_prefix, "include": var("INCLUDEPY")}))
`

// findInstalled looks on PATH and in pyenv for an interpreter with a GIL, a
// shared library and headers.
func findInstalled(ctx context.Context, version string) (record, bool) {
	for _, program := range candidates(version) {
		if r, ok := ask(ctx, program, version); ok {
			return r, true
		}
	}
	return record{}, false
}

func candidates(version string) (programs []string) {
	name := "python" + version
	for _, dir := range filepath.SplitList(os.Getenv("PATH")) {
		if filepath.IsAbs(dir) {
			programs = append(programs, filepath.Join(dir, name))
		}
	}
	root := os.Getenv("PYENV_ROOT")
	home, err := os.UserHomeDir()
	if root == "" && err == nil {
		root = filepath.Join(home, ".pyenv")
	}
	entries, _ := os.ReadDir(filepath.Join(root, "versions"))
	for _, entry := range entries {
		programs = append(programs, filepath.Join(root, "versions", entry.Name(), "bin", name))
	}
	return programs
}

func ask(ctx context.Context, program, version string) (r record, ok bool) {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	out, err := exec.CommandContext(ctx, program, "-I", "-c", describe, version).Output()
	if err != nil || json.Unmarshal(out, &r) != nil {
		return record{}, false
	}
	// Debian's interpreter names a library and headers that are packaged apart.
	_, noLib := os.Stat(r.Lib)
	_, noHeaders := headerVersion(r.Include)
	return r, noLib == nil && noHeaders == nil
}
