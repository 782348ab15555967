package rewrite

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"go/types"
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
	Module                        *struct{ Path, GoVersion string }
	GoFiles, CgoFiles, SFiles     []string
	Imports, Deps                 []string
	ImportMap                     map[string]string

	rewritten bool
	unseen    string // why the search cannot follow a call into it, if it may need to
}

const fields = "ImportPath,Name,Dir,Export,Standard,Module,GoFiles,CgoFiles,SFiles,Imports,Deps,ImportMap"

func (p *pkg) path() string {
	path, _, _ := strings.Cut(p.ImportPath, " ")
	return path
}

func (p *pkg) files() (names []string) {
	for _, name := range slices.Concat(p.GoFiles, p.CgoFiles) {
		names = append(names, filepath.Join(p.Dir, name))
	}
	return names
}

// A graph is the tests to run, and all that they import.
type graph struct {
	packages []*pkg // each after its imports
	byPath   map[string]*pkg
	bodiless map[string]bool // functions in assembly, as PATH.NAME
}

// Go runs the go command in dir, and returns what it prints.
func Go(ctx context.Context, dir string, args ...string) ([]byte, error) {
	cmd := exec.CommandContext(ctx, "go", args...)
	cmd.Dir = dir
	out, err := cmd.Output()
	if failed := new(exec.ExitError); errors.As(err, &failed) && len(failed.Stderr) > 0 {
		return nil, errors.New(string(bytes.TrimSpace(failed.Stderr)))
	}
	return out, err
}

// list compiles b, and lists it in the given format.
func (b Build) list(ctx context.Context, format string) ([]byte, error) {
	return Go(ctx, b.Dir, slices.Concat([]string{"list", "-test", "-deps", "-export", format, "-overlay=" + b.Overlay}, b.Flags, b.Packages)...)
}

func load(ctx context.Context, b Build) (*graph, error) {
	cache, err := Go(ctx, b.Dir, "env", "GOMODCACHE")
	if err != nil {
		return nil, err
	}
	out, err := b.list(ctx, "-json="+fields)
	if err != nil {
		return nil, err
	}
	g := &graph{byPath: map[string]*pkg{}, bodiless: map[string]bool{}}
	for decoder := json.NewDecoder(bytes.NewReader(out)); decoder.More(); {
		p := new(pkg)
		if err := decoder.Decode(p); err != nil {
			return nil, fmt.Errorf("go list: %w", err)
		}
		g.packages, g.byPath[p.ImportPath] = append(g.packages, p), p
	}
	suite := g.byPath[suitePath]
	switch {
	case suite == nil:
		return nil, fmt.Errorf("no test of these packages imports %s, so there is no port to search", suitePath)
	case g.byPath[standinPath] == nil:
		return nil, fmt.Errorf("the module requires a version of pysync that has no search; run \"go get %s@latest\"", module)
	}
	for _, p := range g.packages {
		g.classify(p, suite, strings.TrimSpace(string(cache)))
	}
	return g, nil
}

func (g *graph) classify(p, suite *pkg, cache string) {
	var where string
	switch {
	case p.Standard, p.Name == "main" && strings.HasSuffix(p.ImportPath, ".test"):
		return
	case p.Module != nil && p.Module.Path == module:
		if p.path() != suitePath {
			p.unseen = "pysync's own locks are not rewritten"
		}
		return
	case slices.Contains(suite.Deps, p.path()):
		where = "the suite itself uses that package, so it is not rewritten"
	case strings.HasPrefix(p.Dir, filepath.Clean(cache)+string(filepath.Separator)):
		where = "that package is in the module cache, where go allows no overlay"
	default:
		p.rewritten = true
		return
	}
	synchronizes := func(path string) bool {
		return slices.Contains([]string{"sync", "sync/atomic", "syscall", "time", "C"}, path) || g.byPath[path] != nil && g.byPath[path].unseen != ""
	}
	if len(p.SFiles) > 0 || slices.ContainsFunc(p.Imports, synchronizes) {
		p.unseen = where
	}
}

// foreign reports whether o belongs to a package that keeps the real types.
func (g *graph) foreign(o types.Object) bool {
	if o == nil || o.Pkg() == nil {
		return false
	}
	p := g.byPath[o.Pkg().Path()]
	return p != nil && !p.rewritten && standinFor(o) == ""
}

// unseen says why the search cannot follow a call of fn, or returns "" if it can
// or need not.
func (g *graph) unseen(fn *types.Func) string {
	if fn.Pkg() == nil || standinFor(fn) != "" || fn.FullName() == module+"/pure.NewIdent" {
		return ""
	}
	path, name, receiver := fn.Pkg().Path(), fn.Name(), fn.Signature().Recv()
	if receiver != nil {
		if _, basic := receiver.Type().Underlying().(*types.Basic); basic || types.IsInterface(receiver.Type()) {
			return "" // such as a status's String, or what may be anyone's method
		}
	}
	switch {
	case receiver == nil && g.bodiless[path+"."+name]:
		return "it is in assembly, or linked by name"
	case path == "syscall" && strings.Contains(name, "Syscall"):
		return "a system call, such as futex, is beyond the search"
	case receiver == nil && (path == "sync" || path == "sync/atomic"),
		path == "reflect" && slices.Contains([]string{"Select", "Send", "Recv", "TrySend", "TryRecv"}, name):
		return "it has no stand-in"
	case g.byPath[path] != nil:
		return g.byPath[path].unseen
	}
	return ""
}
