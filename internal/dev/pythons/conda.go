package pythons

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"

	"github.com/pysync/pysync/internal/store/cachedir"
)

var errNoMicromamba = errors.New("it is installed from conda-forge, which needs Linux and micromamba on PATH")

// extensions are the packages that the tests of hosts import, by interpreter.
// conda-forge has no free-threaded gevent.
var extensions = map[string][]string{
	"3.13": {"numpy", "gevent"}, "3.14": {"numpy", "gevent", "uvloop"}, "3.14t": {"numpy"},
}

// conda makes interpreters of conda-forge's stock builds, each an environment.
type conda struct {
	log io.Writer
	mu  sync.Mutex // they share their index and most of their packages
}

func hasMicromamba() bool {
	_, err := exec.LookPath("micromamba")
	return err == nil && runtime.GOOS == "linux"
}

func (c *conda) create(ctx context.Context, dir, name string) (Python, error) {
	if !hasMicromamba() {
		return Python{}, errNoMicromamba
	}
	final, err := folder(name)
	if err != nil {
		return Python{}, err
	}
	downloads, err := cachedir.Dir("conda")
	if err != nil {
		return Python{}, err
	}
	build := buildOf(name)
	p := Python{
		Home: "env", Lib: "env/lib/libpython" + build + ".so.1.0", Include: "env/include/python" + build, Conda: true,
	}
	python := fmt.Sprintf("python=%s.*=*_cp%s", strings.TrimSuffix(name, "t"), strings.ReplaceAll(build, ".", ""))
	// Packages have their folder written into them, and dir is about to be renamed.
	args := append([]string{"create", "--yes", "--quiet", "--no-pyc", "--override-channels", "--channel", "conda-forge",
		"--root-prefix", downloads, "--prefix", filepath.Join(dir, p.Home),
		"--relocate-prefix", filepath.Join(final, p.Home), python}, extensions[name]...)

	c.mu.Lock()
	defer c.mu.Unlock()
	fmt.Fprintf(c.log, "Installing conda-forge's Python %s\n", name)
	if err := runIn(ctx, dir, "micromamba", args...); err != nil {
		return Python{}, err
	}
	if _, err := os.Stat(filepath.Join(dir, p.Lib)); err == nil {
		return p, nil
	}
	// Recent builds have the library in a package of its own, and not all depend on it.
	if err := os.RemoveAll(filepath.Join(dir, p.Home)); err != nil {
		return Python{}, err
	}
	return p, runIn(ctx, dir, "micromamba", append(args, "libpython")...)
}
