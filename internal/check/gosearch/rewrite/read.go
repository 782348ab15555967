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
	"strings"
)

// ErrMismatch says that this command cannot rewrite the port, but one that is built
// from the port's own requirements, by the port's own Go, can.
var ErrMismatch = errors.New("this command does not suit the port")

// CommandPath is the import path of the command.
const CommandPath = module + "/cmd/pysync"

func (g *Graph) mismatch(why string) error {
	toolchain, _, _ := strings.Cut(g.Env.GOVERSION, " ")
	return fmt.Errorf("%w: %s\nInstall the one that does:\n\tGOTOOLCHAIN=%s go install %s@%s",
		ErrMismatch, why, toolchain, CommandPath, cmp.Or(g.byPath[standinPath].Module.Version, "latest"))
}

// unreadable is for code that the compiler has accepted, and that this command's Go does not.
func (g *Graph) unreadable(cause any) error {
	return g.mismatch(fmt.Sprintf("it was built with %s, and cannot read a port that is built with %s: %v",
		runtime.Version(), g.Env.GOVERSION, cause))
}

// checkVersion makes sure that package standin has what rewritten code will name.
func (g *Graph) checkVersion() error {
	standin, err := g.importer(token.NewFileSet(), new(pkg)).Import(standinPath)
	if err != nil {
		return g.unreadable(err)
	}
	theirs := standin.Scope().Lookup("Version").(*types.Const).Val().String()
	if theirs != fmt.Sprint(g.Version) {
		return g.mismatch(fmt.Sprintf("its search has version %d, and that of the port's pysync %s", g.Version, theirs))
	}
	return nil
}

// An exportReader is an importer that keeps its first failure.
type exportReader struct {
	compiled types.Importer
	failed   error
}

// importer reads what p imports.
func (g *Graph) importer(fset *token.FileSet, p *pkg) *exportReader {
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

// read parses and type-checks p.
func (g *Graph) read(p *pkg) (files []*file, err error) {
	fset := token.NewFileSet()
	info := &types.Info{
		Types: map[ast.Expr]types.TypeAndValue{}, Defs: map[*ast.Ident]types.Object{},
		Uses:       map[*ast.Ident]types.Object{},
		Selections: map[*ast.SelectorExpr]*types.Selection{},
	}
	var trees []*ast.File
	links := map[string]string{}
	for _, name := range p.files() {
		source, err := os.ReadFile(cmp.Or(g.theirs[name], name))
		if err != nil {
			return nil, err
		}
		tree, err := parser.ParseFile(fset, name, source, parser.SkipObjectResolution)
		if err != nil {
			return nil, g.unreadable(err)
		}
		trees = append(trees, tree)
		files = append(files, &file{Graph: g, pkg: p, name: name, fset: fset, tree: tree, source: source, info: info})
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
		return nil, g.unreadable(imports.failed)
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
