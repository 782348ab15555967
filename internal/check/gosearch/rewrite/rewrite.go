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
	"regexp"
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
	Version int  // the standin.Version that the rewritten code needs
	Draws   uint // how many values of a wide random number to try, or 0 to refuse it
}

func (b Build) absolute(path string) string {
	if path == "" || filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(b.Dir, path)
}

type overlayFile struct{ Replace map[string]string }

// Apply writes the rewritten files into the folder out, with an overlay that includes the user's own.
func Apply(ctx context.Context, b Build, out string) (*Graph, error) {
	g := newGraph(b, out)
	if err := g.readOverlay(); err != nil {
		return nil, err
	}
	if err := g.load(ctx); err != nil {
		return nil, err
	}
	for {
		if err := g.writeOverlay(ctx); err != nil {
			return nil, err
		}
		// Building now tells this failure from a failed test, and go test reuses the work.
		packages, err := g.compile(ctx, "-e", "-overlay="+g.Path)
		if err != nil {
			return nil, err
		}
		again, err := g.excludeFailed(packages)
		if !again {
			return g, err
		}
	}
}

// complaint matches a line of the compiler's that is no heading.
var complaint = regexp.MustCompile(`(?m)^[^#\n].*`)

// excludeFailed leaves the dependencies that do not compile as they were, and reports whether
// there were any. A lock call may never reach them.
func (g *Graph) excludeFailed(built []*pkg) (again bool, err error) {
	for _, p := range built {
		if p.Error == nil {
			continue
		}
		if p.Module.Path == "" || p.Module.Main || !g.rewritten[p.path()] {
			err = cmp.Or(err, fmt.Errorf("the port does not compile against the stand-ins. That is a fault of "+
				"pysync's, unless the port shares a lock or a timer with a package that is not rewritten, such as "+
				"one of the standard library.\n%s", strings.TrimSpace(p.Error.Err)))
			continue
		}
		g.failed[p.path()] = cmp.Or(complaint.FindString(p.Error.Err), "an error")
		g.rewritten[p.path()], again = false, true
	}
	return again, err
}

func (g *Graph) writeOverlay(ctx context.Context) error {
	g.statements = map[string][]statement{}
	replace := maps.Clone(g.theirs)
	if err := g.relocate(ctx, replace); err != nil {
		return err
	}
	// A package that is compiled again for a test has some files that are done.
	isNew := func(name string) bool {
		_, done := g.statements[name]
		return !done
	}
	for _, p := range g.packages {
		if !g.rewritten[p.path()] || !slices.ContainsFunc(p.files(), isNew) {
			continue
		}
		files, err := g.read(p)
		if err != nil {
			return err
		}
		for _, f := range files {
			if !isNew(f.name) {
				continue
			}
			var text string
			text, g.statements[f.name] = f.rewrite()
			if p.isTestify() {
				g.statements[f.name] = nil
			}
			path := filepath.Join(cmp.Or(p.link, p.Dir), filepath.Base(f.name))
			replace[path], err = g.write(path, []byte(text))
			if err != nil {
				return err
			}
		}
	}
	text, _ := json.Marshal(overlayFile{replace}) // it has only strings
	return os.WriteFile(g.Path, text, 0o600)
}

func (g *Graph) readOverlay() error {
	if g.Overlay == "" {
		return nil
	}
	var theirs overlayFile
	text, err := os.ReadFile(g.absolute(g.Overlay))
	if err == nil {
		err = json.Unmarshal(text, &theirs)
	}
	if err != nil {
		return fmt.Errorf("-overlay %s: %w", g.Overlay, err)
	}
	for from, to := range theirs.Replace {
		g.theirs[filepath.Clean(g.absolute(from))] = g.absolute(to)
	}
	return nil
}
