package pythons

import (
	"context"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync"

	"github.com/pysync/pysync/internal/store/debian"
)

const suiteName = "forky"

// runtimePackages is what the suite's libpythons and their ctypes link with.
// The host's copies may be too old, and are never upgraded.
var runtimePackages = []string{"libc6", "libgcc-s1", "libexpat1", "libffi8", "libzstd1", "zlib1g"}

// packages makes interpreters of Debian's binary packages, reading the index once.
type packages struct {
	archive func(context.Context) (debian.Archive, error)
	log     io.Writer

	mu    sync.Mutex // apt locks its state
	suite *debian.Suite
	err   error
}

func (p *packages) close() {
	if p.suite != nil {
		p.suite.Close()
	}
}

func (p *packages) unpack(ctx context.Context, dir, version string) (Python, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.suite == nil && p.err == nil {
		var archive debian.Archive
		archive, p.err = p.archive(ctx)
		if p.err == nil {
			fmt.Fprintf(p.log, "Reading the index of Debian %s\n", suiteName)
			p.suite, p.err = archive.Open(ctx, debian.Binary, suiteName, nil)
		}
	}
	if p.err != nil {
		return Python{}, p.err
	}
	lib := "libpython" + version
	fmt.Fprintf(p.log, "Unpacking Debian's %s\n", lib)
	if err := p.suite.Unpack(ctx, dir, lib, lib+"-minimal", lib+"-stdlib", lib+"-dev"); err != nil {
		return Python{}, err
	}
	if err := p.suite.Unpack(ctx, dir, runtimePackages...); err != nil {
		// Not wrapped: a renamed helper is ours to follow, and no sign that this
		// Python is gone.
		return Python{}, fmt.Errorf("the libraries that %s needs: %s", lib, err.Error())
	}
	return arrange(ctx, dir, version)
}

// arrange finds the parts of the unpacked packages and checks that they link.
func arrange(ctx context.Context, dir, version string) (Python, error) {
	p := Python{Home: "usr", Include: "usr/include/python" + version}
	var config string
	for pattern, found := range map[string]*string{
		"usr/lib/*/libpython" + version + ".so.1.0":      &p.Lib,
		"usr/lib/*/ld*.so.[0-9]":                         &p.Loader,
		"usr/include/*/python" + version + "/pyconfig.h": &config,
	} {
		matches, _ := fs.Glob(os.DirFS(dir), pattern)
		if len(matches) == 0 {
			return Python{}, fmt.Errorf("the packages have no %s", pattern)
		}
		*found = matches[0]
	}
	// The packaged pyconfig.h only forwards to this one, by a second include path.
	if err := os.Rename(filepath.Join(dir, config), filepath.Join(dir, p.Include, "pyconfig.h")); err != nil {
		return Python{}, err
	}
	if err := runIn(ctx, dir, p.Loader, "--library-path", filepath.Dir(p.Lib), "--list", p.Lib); err != nil {
		return Python{}, fmt.Errorf("libpython%s needs a package that is not unpacked: %w", version, err)
	}
	return p, nil
}
