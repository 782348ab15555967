// Package rewrite makes the overlay under which "pysync test" builds a Go port and its
// dependencies. In it, whatever synchronizes names a stand-in of package standin, and
// the code reports what it runs, what it touches, and the calls that leave it. Every
// line keeps its number, and none of the user's files changes.
package rewrite

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// A Build is what "go test" is asked to build.
type Build struct {
	Dir      string   // where it runs; an absolute path
	Packages []string // its patterns
	Flags    []string // its build flags, those of GOFLAGS too, but for -overlay
	Overlay  string   // the user's own, or ""
	ModFile  string   // the value of -modfile

	Env     Environment
	Version int // the standin.Version that the rewritten code needs
	Draws   int // how many values of a wide random number to try, or 0 to refuse it
}

func (b Build) absolute(path string) string {
	if path == "" || filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(b.Dir, path)
}

// An Overlay is a rewritten build.
type Overlay struct {
	Path   string // of the file for "go test -overlay"
	NeedsC bool   // some test compares a port with CPython

	listings map[string]*listing // by file
}

type overlayFile struct{ Replace map[string]string }

// NewOverlay writes the rewritten files into the folder out. The user's own overlay is
// part of the result.
func NewOverlay(ctx context.Context, b Build, out string) (*Overlay, error) {
	theirs, err := readOverlay(b)
	if err != nil {
		return nil, err
	}
	g, err := load(ctx, b)
	if err != nil {
		return nil, err
	}
	if err := g.checkVersion(b); err != nil {
		return nil, err
	}
	for {
		o, err := g.overlay(ctx, b, out, theirs)
		if err != nil {
			return nil, err
		}
		// Building now tells this failure from a failed test, and go test reuses the work.
		built := b
		built.Overlay = o.Path
		packages, err := built.list(ctx, "-e")
		if err != nil {
			return nil, err
		}
		again, err := g.excludeFailed(packages)
		if !again {
			return o, err
		}
	}
}

// excludeFailed leaves the dependencies that do not compile as they were, and reports whether
// there were any. A lock call may never reach them.
func (g *graph) excludeFailed(built []*pkg) (again bool, err error) {
	for _, p := range built {
		if p.Error == nil {
			continue
		}
		if p.Module == nil || p.Module.Main || !g.rewritten[p.path()] {
			err = cmp.Or(err,
				fmt.Errorf("the port does not compile against the stand-ins. That is a fault of pysync's, "+
					"unless the port "+
					"shares a lock or a timer with a package that is not rewritten, such as one of the standard "+
					"library.\n%s", strings.TrimSpace(p.Error.Err)))
			continue
		}
		lines := slices.DeleteFunc(strings.Split(p.Error.Err, "\n"), func(line string) bool {
			return strings.HasPrefix(line, "#")
		})
		g.failed[p.path()], g.rewritten[p.path()], again = cmp.Or(append(lines, "an error")...), false, true
	}
	return again, err
}

func (g *graph) overlay(ctx context.Context, b Build, out string, theirs map[string]string) (*Overlay, error) {
	o, replace := &Overlay{Path: filepath.Join(out, "overlay.json"), listings: map[string]*listing{}},
		maps.Clone(theirs)
	if err := g.relocate(ctx, b, out, replace); err != nil {
		return nil, err
	}
	for _, p := range g.packages {
		if !g.rewritten[p.path()] ||
			!slices.ContainsFunc(p.files(), func(name string) bool { return o.listings[name] == nil }) {
			continue
		}
		files, err := g.read(b, p, theirs)
		if err != nil {
			return nil, err
		}
		for _, f := range files {
			if o.listings[f.name] != nil {
				continue
			}
			var text string
			text, o.listings[f.name] = f.rewrite()
			if p.isTestify() {
				o.listings[f.name] = new(listing)
			}
			path := filepath.Join(cmp.Or(p.link, p.Dir), filepath.Base(f.name))
			replace[path], err = writeInto(out, path, []byte(text))
			if err != nil {
				return nil, err
			}
		}
	}
	o.NeedsC = g.needsC
	text, _ := json.Marshal(overlayFile{replace}) // it has only strings
	return o, os.WriteFile(o.Path, text, 0o600)
}

// readOverlay returns the user's replacements, with absolute paths.
func readOverlay(b Build) (map[string]string, error) {
	replace := map[string]string{}
	if b.Overlay == "" {
		return replace, nil
	}
	var theirs overlayFile
	text, err := os.ReadFile(b.absolute(b.Overlay))
	if err == nil {
		err = json.Unmarshal(text, &theirs)
	}
	if err != nil {
		return nil, fmt.Errorf("-overlay %s: %w", b.Overlay, err)
	}
	for from, to := range theirs.Replace {
		replace[filepath.Clean(b.absolute(from))] = b.absolute(to)
	}
	return replace, nil
}
