package rewrite

import (
	"cmp"
	"errors"
	"fmt"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"os"
	"regexp"
	"runtime"
)

// A Mismatch says that this command cannot rewrite the port, but one that is built
// from the port's own requirements, by the port's own Go, can.
type Mismatch struct {
	Why     string
	Version string // of pysync, as the port requires it
}

func (m *Mismatch) Error() string { return m.Why }

// CommandPath is the import path of the command.
const CommandPath = module + "/cmd/pysync"

func (g *graph) mismatch(format string, args ...any) error {
	m := &Mismatch{Why: fmt.Sprintf(format, args...)}
	required := g.byPath[standinPath].Module
	if required != nil {
		m.Version = required.Version
	}
	return m
}

// unreadable is for code that the compiler has accepted, and that this command's Go does not.
func (g *graph) unreadable(b Build, cause any) error {
	return g.mismatch("this command was built with %s, and cannot read a port that is built with %s: %v",
		runtime.Version(), b.Env.GOVERSION, cause)
}

// checkVersion makes sure that package standin has what rewritten code will name.
func (g *graph) checkVersion(b Build) error {
	standin, err := g.importer(token.NewFileSet(), new(pkg)).Import(standinPath)
	if err != nil {
		return g.unreadable(b, err)
	}
	theirs, ok := standin.Scope().Lookup("Version").(*types.Const)
	if ok && theirs.Val().String() != fmt.Sprint(b.Version) {
		return g.mismatch("this command has version %d of the search, and the port's pysync has version %v", b.Version,
			theirs.Val())
	}
	return nil
}

// An exportReader is an importer that keeps its first failure.
type exportReader struct {
	compiled types.Importer
	failed   error
}

// importer reads what p imports.
func (g *graph) importer(fset *token.FileSet, p *pkg) *exportReader {
	return &exportReader{compiled: importer.ForCompiler(fset, "gc", func(path string) (io.ReadCloser, error) {
		imported := g.byPath[cmp.Or(p.ImportMap[path], path)]
		if imported == nil {
			return nil, errors.New("go list does not name it")
		}
		return os.Open(imported.Export)
	})}
}

func (r *exportReader) Import(path string) (_ *types.Package, err error) {
	defer func() {
		cause := recover() // package importer panics at export data that is too new
		if cause != nil {
			err = fmt.Errorf("%v", cause)
		}
		r.failed = cmp.Or(r.failed, err)
	}()
	return r.compiled.Import(path)
}

var linkname = regexp.MustCompile(`(?m)^//go:linkname[ \t]+(\S+)[ \t]+(\S+)`)

// read parses and type-checks p. replace is the user's overlay.
func (g *graph) read(b Build, p *pkg, replace map[string]string) (files []*file, err error) {
	fset := token.NewFileSet()
	info := &types.Info{
		Types: map[ast.Expr]types.TypeAndValue{}, Defs: map[*ast.Ident]types.Object{},
		Uses:       map[*ast.Ident]types.Object{},
		Selections: map[*ast.SelectorExpr]*types.Selection{},
	}
	var trees []*ast.File
	links := map[string]string{}
	for _, name := range p.files() {
		source, err := os.ReadFile(cmp.Or(replace[name], name))
		if err != nil {
			return nil, err
		}
		tree, err := parser.ParseFile(fset, name, source, parser.SkipObjectResolution)
		if err != nil {
			return nil, g.unreadable(b, err)
		}
		trees = append(trees, tree)
		files = append(files, &file{graph: g, pkg: p, name: name, fset: fset, tree: tree, source: source, info: info})
		for _, link := range linkname.FindAllSubmatch(source, -1) {
			links[string(link[1])] = string(link[2])
		}
	}
	imports := g.importer(fset, p)
	config := types.Config{
		FakeImportC: true, Sizes: types.SizesFor("gc", runtime.GOARCH), Importer: imports,
	}
	config.Error = func(err error) {
		if len(p.CgoFiles) == 0 { // C's names are unknown here
			imports.failed = cmp.Or(imports.failed, err)
		}
	}
	_, _ = config.Check(p.path(), fset, trees, info)
	if imports.failed != nil {
		return nil, g.unreadable(b, imports.failed)
	}
	for _, f := range files {
		for _, decl := range f.tree.Decls {
			fn := f.declaredBy(decl)
			if fn != nil && decl.(*ast.FuncDecl).Body == nil {
				g.bodiless[fn.FullName()] = links[fn.Name()]
			}
		}
	}
	return files, nil
}
