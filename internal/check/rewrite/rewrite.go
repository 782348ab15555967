// Package rewrite makes the overlay under which "pysync test" builds a Go port. In
// it, whatever synchronizes names a stand-in of package standin. Every line keeps
// its number, and nothing on disk changes.
package rewrite

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"go/version"
	"io"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
)

// A Build is what "go test" is asked to build.
type Build struct {
	Dir      string   // where it runs; an absolute path
	Packages []string // its patterns
	Flags    []string // its build flags, but for -overlay
	Overlay  string   // the user's own, or ""
}

type overlay struct{ Replace map[string]string }

// Overlay writes the rewritten files into the folder out, and returns the path of
// the file for "go test -overlay". The user's own overlay is part of it.
func Overlay(ctx context.Context, b Build, out string) (string, error) {
	theirs, err := readOverlay(b)
	if err != nil {
		return "", err
	}
	g, err := load(ctx, b)
	if err != nil {
		return "", err
	}
	ours, done := overlay{maps.Clone(theirs)}, map[string]bool{}
	for _, p := range g.packages {
		names := p.files()
		if !p.rewritten || !slices.ContainsFunc(names, func(name string) bool { return !done[name] }) {
			continue
		}
		files, err := g.parse(p, names, theirs)
		if err != nil {
			return "", err
		}
		for i, f := range files {
			if done[names[i]] {
				continue
			}
			done[names[i]] = true
			if text, changed := f.rewrite(); changed {
				path := filepath.Join(out, fmt.Sprint(len(done), "_", filepath.Base(names[i])))
				if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
					return "", err
				}
				ours.Replace[names[i]] = path
			}
		}
	}
	text, err := json.Marshal(ours)
	if err != nil {
		return "", err
	}
	b.Overlay = filepath.Join(out, "overlay.json")
	if err := os.WriteFile(b.Overlay, text, 0o600); err != nil {
		return "", err
	}
	// Building now tells this failure from a failed test, and go test reuses the work.
	if _, err := b.list(ctx, "-f={{.Export}}"); err != nil {
		return "", fmt.Errorf("the port does not compile against the stand-ins. The usual cause is a lock or a timer that it shares with "+
			"a package in the module cache; \"go mod vendor\" or a replace directive lets that package be rewritten too.\n%w", err)
	}
	return b.Overlay, nil
}

// readOverlay returns the user's replacements, with absolute paths.
func readOverlay(b Build) (map[string]string, error) {
	replace := map[string]string{}
	if b.Overlay == "" {
		return replace, nil
	}
	absolute := func(path string) string {
		if path == "" || filepath.IsAbs(path) {
			return path
		}
		return filepath.Join(b.Dir, path)
	}
	var theirs overlay
	text, err := os.ReadFile(absolute(b.Overlay))
	if err == nil {
		err = json.Unmarshal(text, &theirs)
	}
	if err != nil {
		return nil, fmt.Errorf("-overlay %s: %w", b.Overlay, err)
	}
	for from, to := range theirs.Replace {
		replace[filepath.Clean(absolute(from))] = absolute(to)
	}
	return replace, nil
}

// parse reads and type-checks the named files of p.
func (g *graph) parse(p *pkg, names []string, replace map[string]string) ([]*file, error) {
	fset := token.NewFileSet()
	info := &types.Info{Types: map[ast.Expr]types.TypeAndValue{}, Uses: map[*ast.Ident]types.Object{}}
	var files []*file
	var trees []*ast.File
	for _, name := range names {
		path := name
		if to := replace[name]; to != "" {
			path = to
		}
		source, err := os.ReadFile(path)
		if err != nil {
			return nil, err
		}
		tree, err := parser.ParseFile(fset, name, source, parser.SkipObjectResolution)
		if err != nil {
			return nil, tooNew(err)
		}
		trees = append(trees, tree)
		files = append(files, &file{
			graph: g, fset: fset, tree: tree, source: source, info: info,
			lacksGenerics: p.Module != nil && version.Compare("go"+p.Module.GoVersion, genericsVersion) < 0,
		})
		for _, decl := range tree.Decls {
			if fn, ok := decl.(*ast.FuncDecl); ok && fn.Body == nil {
				g.bodiless[p.path()+"."+fn.Name.Name] = true
			}
		}
	}
	var first error
	config := types.Config{
		FakeImportC: true,
		Sizes:       types.SizesFor("gc", runtime.GOARCH),
		Importer: importer.ForCompiler(fset, "gc", func(path string) (io.ReadCloser, error) {
			if variant := p.ImportMap[path]; variant != "" {
				path = variant
			}
			if g.byPath[path] == nil {
				return nil, errors.New("go list does not name it")
			}
			return os.Open(g.byPath[path].Export)
		}),
		Error: func(err error) {
			if first == nil {
				first = err
			}
		},
	}
	// The compiler has accepted this code. Only C's names are unknown here.
	if _, _ = config.Check(p.path(), fset, trees, info); first != nil && len(p.CgoFiles) == 0 {
		return nil, tooNew(first)
	}
	return files, nil
}

func tooNew(err error) error {
	return fmt.Errorf("cannot read the port: %w\nThis command was built with %s; if the port's Go is newer, install the command again with that",
		err, runtime.Version())
}
