package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os/exec"
	"path/filepath"
	"regexp"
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

const libAdvice = `--lib takes a shared library, such as libpython3.13.so or your port's; ` +
	`"pysync engines" lists the libpythons that are installed`

// pythonProgram matches names such as python3.13t and python.exe, and no library's, such as python313.dll.
var pythonProgram = regexp.MustCompile(`^python[^.]*(\.\d[^.]*)?(\.exe)?$`)

// libraryAt returns the shared library that --lib path stands for: path itself,
// unless that is a Python's executable or environment, which is then asked.
func libraryAt(ctx context.Context, path string) (string, error) {
	env, err := discover.ReadEnv(path)
	if err == nil {
		path = env.Program()
	}
	if !pythonProgram.MatchString(filepath.Base(path)) {
		return path, nil
	}
	program := path
	if filepath.Base(path) == path && discover.IsFile(path) { // it comes before one on PATH
		program = "./" + path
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
		return "", fmt.Errorf("%s did not say where its library is (%w): %s", path, err, libAdvice)
	}
	v := python.Version
	if v[0] == 3 && v[1] < 13 {
		return "", fmt.Errorf("%s is Python 3.%d, and these locks came with 3.13: %s", path, v[1], libAdvice)
	}
	for _, lib := range python.Paths {
		if discover.IsFile(lib) {
			return lib, nil
		}
	}
	return "", fmt.Errorf("%s is a Python without its shared library: %s. %s", path, discover.Remedy(python.Prefix),
		libAdvice)
}
