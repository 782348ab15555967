package test

import (
	"go/ast"
	"go/doc"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// eachPublicPackage calls fn with what go doc shows of each package that users can
// import, on any system and under any tag, and with the names of the internal ones.
func eachPublicPackage(t *testing.T, fn func(t *testing.T, p *doc.Package, internal []string)) {
	fset, public := token.NewFileSet(), map[string][]*ast.File{}
	var internal []string
	require.NoError(t, filepath.WalkDir("..", func(file string, entry fs.DirEntry, err error) error {
		dir := path.Dir(filepath.ToSlash(file))
		switch {
		case err != nil:
			return err
		case entry.IsDir() &&
			slices.Contains([]string{".git", "testdata", "test", "cmd", "examples", "bench"}, entry.Name()):
			return fs.SkipDir
		case path.Ext(file) != ".go":
		case strings.Contains(dir, "/internal/"):
			internal = append(internal, path.Base(dir))
		default:
			parsed, err := parser.ParseFile(fset, file, nil, parser.ParseComments)
			public[dir] = append(public[dir], parsed)
			return err
		}
		return nil
	}))
	require.Contains(t, public, "../pure")
	internal = slices.Compact(internal)
	for dir, files := range public {
		p, err := doc.NewFromFiles(fset, files, dir)
		require.NoError(t, err)
		t.Run(p.Name, func(t *testing.T) { fn(t, p, internal) })
	}
}

// An entry is one heading of go doc.
type entry struct {
	decl     ast.Node
	comment  string
	examples []*doc.Example
}

func entries(p *doc.Package) []entry {
	all := []entry{{&ast.GenDecl{}, p.Doc, p.Examples}}
	values, funcs := slices.Concat(p.Consts, p.Vars), p.Funcs
	for _, t := range p.Types {
		all = append(all, entry{t.Decl, t.Doc, t.Examples})
		values, funcs = slices.Concat(values, t.Consts, t.Vars), slices.Concat(funcs, t.Funcs, t.Methods)
	}
	for _, v := range values {
		all = append(all, entry{v.Decl, v.Doc, nil})
	}
	for _, f := range funcs {
		all = append(all, entry{f.Decl, f.Doc, f.Examples})
	}
	return all
}

func TestGoDocShowsNoInternalName(t *testing.T) {
	eachPublicPackage(t, func(t *testing.T, p *doc.Package, internal []string) {
		hidden := regexp.MustCompile(`\binternal/\w+|\b(` + strings.Join(internal, "|") + `)\.[A-Z]\w*`)
		for _, e := range entries(p) {
			assert.Empty(t, hidden.FindString(e.comment), e.comment)
			ast.Inspect(e.decl, func(n ast.Node) bool {
				switch n := n.(type) {
				case *ast.SelectorExpr:
					assert.Empty(t, hidden.FindString(types.ExprString(n)))
				case *ast.CommentGroup:
					assert.Empty(t, hidden.FindString(n.Text()), n.Text())
				}
				return true
			})
		}
	})
}

func TestEachPublicPackageHasAnExampleThatRuns(t *testing.T) {
	eachPublicPackage(t, func(t *testing.T, p *doc.Package, _ []string) {
		assert.True(t, slices.ContainsFunc(entries(p), func(e entry) bool {
			return slices.ContainsFunc(e.examples, func(x *doc.Example) bool { return x.Output != "" })
		}))
	})
}
