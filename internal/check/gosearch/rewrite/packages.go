package rewrite

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

const (
	module      = "github.com/pysync/pysync"
	suitePath   = module + "/conformance"
	standinPath = suitePath + "/standin"
)

// A pkg is a package as go list describes it. One that is compiled again for a test
// has that test's name after its ImportPath.
type pkg struct {
	ImportPath, Name, Dir, Export string
	Standard                      bool
	Module                        goModule // zero if it is in none
	GoFiles, CgoFiles, Deps       []string
	ImportMap                     map[string]string
	Error                         *struct{ Err string }

	// If it is in the module cache: its folder within that, and the one in which the build is to find it.
	inCache, link string
}

type goModule struct {
	Path, Version, Dir, GoMod, GoVersion string
	Main                                 bool
}

const fields = "ImportPath,Name,Dir,Export,Standard,Module,GoFiles,CgoFiles,Deps,ImportMap,Error"

func (p *pkg) path() string {
	path, _, _ := strings.Cut(p.ImportPath, " ")
	return path
}

// isTestify reports whether p makes a test's assertions. It is searched, but is no lock code.
func (p *pkg) isTestify() bool { return p.Module.Path == "github.com/stretchr/testify" }

func (p *pkg) files() (names []string) {
	for _, name := range slices.Concat(p.GoFiles, p.CgoFiles) {
		names = append(names, filepath.Join(p.Dir, name))
	}
	return names
}

// A Graph is the tests of a Build and all that they import, rewritten.
type Graph struct {
	Build
	Path   string // of the file for "go test -overlay"
	NeedsC bool   // some file names conformance.Test or Check

	out      string            // the folder of that file and of the rewritten ones
	theirs   map[string]string // the user's overlay, with absolute paths
	packages []*pkg            // each after its imports
	byPath   map[string]*pkg

	rewritten map[string]bool   // by import path
	failed    map[string]string // the dependencies that do not compile when they are, with the error
	bodiless  map[string]string // by full name: what the function is linked to, or "" for assembly

	statements map[string][]statement // by file
	// includes has, for a function, its literals and the functions that it names, and for a type its methods.
	includes map[string][]string
}

func newGraph(b Build, out string) *Graph {
	return &Graph{
		Build: b, Path: filepath.Join(out, "overlay.json"), out: out, theirs: map[string]string{},
		byPath: map[string]*pkg{}, rewritten: map[string]bool{}, failed: map[string]string{},
		bodiless: map[string]string{}, includes: map[string][]string{},
	}
}

// An Environment is what "go env" says.
type Environment struct{ GOFLAGS, GOMOD, GOMODCACHE, GOVERSION, GOWORK string }

// ReadEnvironment asks the go command in dir.
func ReadEnvironment(ctx context.Context, dir string) (env Environment, err error) {
	out, err := runGo(ctx, dir, nil, "env", "-json", "GOFLAGS", "GOMOD", "GOMODCACHE", "GOVERSION", "GOWORK")
	if err == nil {
		err = json.Unmarshal(out, &env)
	}
	return env, err
}

// runGo returns what the go command prints, or its complaint.
func runGo(ctx context.Context, dir string, env []string, args ...string) ([]byte, error) {
	cmd := exec.CommandContext(ctx, "go", args...)
	cmd.Dir = dir
	cmd.Env = append(cmd.Environ(), env...)
	out, err := cmd.Output()
	failed := new(exec.ExitError)
	if errors.As(err, &failed) && len(failed.Stderr) > 0 {
		return nil, errors.New(string(bytes.TrimSpace(failed.Stderr)))
	}
	return out, err
}

// Go runs the go command for b, and returns what it prints. GOFLAGS is blanked, for
// what it means to go test it may not mean to another command. It is not emptied,
// which would bring back the value that "go env -w" has set.
func (b Build) Go(ctx context.Context, args ...string) ([]byte, error) {
	return runGo(ctx, b.Dir, []string{"GOFLAGS= "}, args...)
}

// compile returns the packages of b, built with those further flags.
func (b Build) compile(ctx context.Context, flags ...string) (packages []*pkg, err error) {
	out, err := b.Go(ctx, slices.Concat([]string{"list", "-test", "-deps", "-export", "-json=" + fields,
		"-overlay=" + b.Overlay}, flags, b.Flags, b.Packages)...)
	if err != nil {
		return nil, err
	}
	for decoder := json.NewDecoder(bytes.NewReader(out)); decoder.More(); {
		packages = append(packages, new(pkg))
		if err := decoder.Decode(packages[len(packages)-1]); err != nil {
			return nil, fmt.Errorf("go list: %w", err)
		}
	}
	return packages, nil
}

func (g *Graph) load(ctx context.Context) (err error) {
	g.packages, err = g.compile(ctx)
	if err != nil {
		return err
	}
	for _, p := range g.packages {
		g.byPath[p.ImportPath] = p
	}
	suite := g.byPath[suitePath]
	switch {
	case suite == nil:
		return fmt.Errorf("no test of these packages imports %s, so there is no port to search", suitePath)
	case g.byPath[standinPath] == nil:
		return fmt.Errorf("the module requires a version of pysync that has no search; run \"go get %s@latest\"",
			module)
	}
	for _, p := range g.packages {
		generated := p.Name == "main" && strings.HasSuffix(p.ImportPath, ".test")
		// What the suite itself uses must run free.
		g.rewritten[p.path()] = !p.Standard && !generated && p.Module.Path != module &&
			!slices.Contains(suite.Deps, p.path())
	}
	return g.checkVersion()
}
