package rewrite

import (
	"cmp"
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"go/version"
	"maps"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// own starts every name that is added to a file. By itself it is package standin, which every file imports.
const own = "_pysync"

// genericsVersion is the oldest language version that a file can ask for, whatever
// its module says. It has the stand-ins' generics, and the old loop variables.
const genericsVersion = "go1.21"

// untypedTrue is true even where that name has been declared again.
const untypedTrue = "(0 == 0)"

// A file is one that is being rewritten.
type file struct {
	*Graph
	pkg    *pkg
	name   string // on disk
	fset   *token.FileSet
	tree   *ast.File
	source []byte
	info   *types.Info

	parents  map[ast.Node]ast.Node
	wraps    map[ast.Node]wrap
	imports  map[string]string // to add, by name
	declared map[string]string // likewise, functions
	methods  string            // that it declares, as "T.M T.N "
}

// A wrap is text that goes around a node.
type wrap struct{ before, after string }

var buildLine = regexp.MustCompile(`(?m)^//(go:build|\s*\+build) .*$`)

// rewrite returns the new text, and the file's statements.
func (f *file) rewrite() (string, []statement) {
	f.parents, f.wraps = map[ast.Node]ast.Node{}, map[ast.Node]wrap{}
	f.imports, f.declared = map[string]string{own: standinPath}, map[string]string{}
	ast.PreorderStack(f.tree, nil, func(n ast.Node, stack []ast.Node) bool {
		if len(stack) > 0 {
			f.parents[n] = stack[len(stack)-1]
		}
		return true
	})
	// A later wrap goes around an earlier one.
	f.watchMemory()
	f.guardCalls()
	counters := f.unique("Ran")
	list := f.countStatements(counters)

	body := f.between(f.tree.Name.End(), f.tree.FileEnd, f.tree)
	body += fmt.Sprintf("\nvar %s [%d]_pysync.Counter\nfunc init() { _pysync.Rewritten(%q, %q, %[1]s[:], %[5]q) }\n",
		counters, len(list), f.pkg.path(), f.name, f.methods)
	body += strings.Join(slices.Sorted(maps.Values(f.declared)), "")
	for _, spec := range f.tree.Imports {
		imported, _ := strconv.Unquote(spec.Path.Value) // it has compiled
		name := path.Base(imported)
		if spec.Name != nil {
			name = spec.Name.Name
		}
		typeName := replaced[imported].typeName
		if typeName != "" && name != "_" {
			body += "var _ *" + strings.TrimLeft(name+".", ".") + typeName + "\n"
		}
	}
	head := strings.TrimPrefix(string(f.source[:f.offset(f.tree.Name.End())]), "\uFEFF")
	if f.olderThan(genericsVersion) {
		// The go command has chosen this file already, so its constraint can go.
		head = "//go:build " + genericsVersion + "\n\n" + buildLine.ReplaceAllString(head, "//")
	}
	for _, name := range slices.Sorted(maps.Keys(f.imports)) {
		head += fmt.Sprintf("; import %s %q", name, f.imports[name])
	}
	return head + body, list
}

// unique returns a name that no other file of the package declares.
func (f *file) unique(name string) string {
	return own + name + shortHash(filepath.Base(f.name))
}

// olderThan reports whether the file is in a version of the language before v.
func (f *file) olderThan(v string) bool {
	if f.tree.GoVersion != "" {
		return version.Compare(v, genericsVersion) > 0 && version.Compare(f.tree.GoVersion, v) < 0
	}
	return f.pkg.Module.Path != "" && version.Compare("go"+f.pkg.Module.GoVersion, v) < 0
}

func (f *file) offset(pos token.Pos) int { return f.fset.File(f.tree.Package).Offset(pos) }

// at returns a comment that gives what follows it the position pos.
func (f *file) at(pos token.Pos) string {
	p := f.fset.Position(pos)
	if strings.Contains(p.Filename, "*/") {
		p.Filename = ""
	}
	return fmt.Sprintf(" /*line %s:%d:%d*/", p.Filename, p.Line, cmp.Or(p.Column, 1))
}

// site is how a message names the place of n.
func (f *file) site(n ast.Node) string {
	p := f.fset.Position(n.Pos())
	return fmt.Sprint(path.Join(f.pkg.inCache, filepath.Base(p.Filename)), ":", p.Line)
}

func (f *file) wrap(n ast.Node, before, after string) {
	inner := f.wraps[n]
	f.wraps[n] = wrap{before + inner.before, inner.after + after}
}

// pass makes e the first argument of a stand-in, and the strings the rest.
func (f *file) pass(e ast.Expr, standin string, rest ...any) {
	f.wrap(e, "_pysync."+standin+"(", fmt.Sprintf(strings.Repeat(", %q", len(rest))+")", rest...))
}

// call returns a call of a stand-in with e, rewritten.
func (f *file) call(standin string, e ast.Expr) string {
	return "_pysync." + standin + "(" + f.text(e) + ")"
}

// text returns n, rewritten.
func (f *file) text(n ast.Node) string { return f.between(n.Pos(), n.End(), n) }

// between returns the source from one position to another, rewritten. It lies within root, and has whole nodes.
func (f *file) between(from, to token.Pos, root ast.Node) string {
	var out strings.Builder
	copyTo := func(pos token.Pos) {
		out.WriteString(f.at(from))
		out.Write(f.source[f.offset(from):f.offset(pos)])
	}
	ast.Inspect(root, func(n ast.Node) bool {
		if n == nil || n.End() <= from {
			return false
		}
		text := f.replacement(n)
		if text != "" {
			copyTo(n.Pos())
			out.WriteString(f.at(n.Pos()) + text)
			from = n.End()
		}
		return text == ""
	})
	copyTo(to)
	return out.String()
}

// replacement returns the text that takes n's place, or "" if n itself stays.
func (f *file) replacement(n ast.Node) string {
	if w, ok := f.wraps[n]; ok {
		delete(f.wraps, n)
		return w.before + f.text(n) + w.after
	}
	switch n := n.(type) {
	case *ast.Ident:
		if f.builtin(n) == "close" {
			return "_pysync.Close"
		}
		return f.renamed(n)
	case *ast.SelectorExpr:
		return f.renamed(n.Sel)
	case *ast.CallExpr:
		return f.channelLen(n) + f.appendOrCopy(n)
	case *ast.UnaryExpr:
		return f.receive(n)
	case *ast.SendStmt:
		return f.send("Send", n)
	case *ast.SelectStmt:
		return f.selectStatement(n)
	case *ast.RangeStmt:
		return f.channelRange(n)
	case *ast.GoStmt:
		return f.goStatement(n)
	}
	return ""
}

func (f *file) renamed(id *ast.Ident) string {
	name := standinFor(f.info.Uses[id])
	if name != "" {
		return "_pysync." + name
	}
	return ""
}

// object returns what e names, if it is a name.
func (f *file) object(e ast.Expr) types.Object {
	switch e := ast.Unparen(e).(type) {
	case *ast.Ident:
		return f.info.Uses[e]
	case *ast.SelectorExpr:
		return f.info.Uses[e.Sel]
	}
	return nil
}

// builtin returns the name of the built-in function that e names, or "".
func (f *file) builtin(e ast.Expr) string {
	if b, ok := f.object(e).(*types.Builtin); ok {
		return b.Name()
	}
	return ""
}

// around returns e with the parentheses around it, and the node that this is part of.
func (f *file) around(e ast.Expr) (ast.Expr, ast.Node) {
	if paren, ok := f.parents[e].(*ast.ParenExpr); ok {
		return f.around(paren)
	}
	return e, f.parents[e]
}

// statements returns the list of statements that n has, if it has one.
func statements(n ast.Node) []ast.Stmt {
	switch n := n.(type) {
	case *ast.BlockStmt:
		return n.List
	case *ast.CaseClause:
		return n.Body
	case *ast.CommClause:
		return n.Body
	}
	return nil
}

// standsAlone reports whether n is a statement before and after which another can go.
func (f *file) standsAlone(n ast.Node) bool {
	labeled, _ := f.parents[n].(*ast.LabeledStmt)
	switch n.(type) {
	case *ast.CaseClause, *ast.CommClause:
		return false
	case *ast.ForStmt, *ast.RangeStmt, *ast.SwitchStmt, *ast.TypeSwitchStmt, *ast.SelectStmt, *ast.LabeledStmt:
		return labeled == nil // break and continue need the label on the statement itself
	}
	list := statements(f.parents[n])
	return len(list) > 0 && n.Pos() >= list[0].Pos() || labeled != nil && n == labeled.Stmt
}

// terms returns the underlying types that a value of type t may have: one, unless t
// is a type parameter.
func terms(t types.Type) (all []types.Type) {
	if t == nil {
		return nil
	}
	if !isA[*types.TypeParam](types.Unalias(t)) {
		return []types.Type{t.Underlying()}
	}
	var add func(types.Type)
	add = func(t types.Type) {
		switch t := t.Underlying().(type) {
		case *types.Union:
			for term := range t.Terms() {
				add(term.Type())
			}
		case *types.Interface:
			for embedded := range t.EmbeddedTypes() {
				add(embedded)
			}
		default:
			all = append(all, t)
		}
	}
	add(t)
	return all
}

func isA[T, X any](x X) bool {
	_, ok := any(x).(T)
	return ok
}

// is reports whether the underlying type of a value of type t is always a T.
func is[T types.Type](t types.Type) bool {
	all := terms(t)
	return len(all) > 0 && !slices.ContainsFunc(all, func(t types.Type) bool { return !isA[T](t) })
}

// mayBe reports whether it can be one.
func mayBe[T types.Type](t types.Type) bool { return slices.ContainsFunc(terms(t), isA[T]) }

// named returns the declared type that t is or points to, or nil.
func named(t types.Type) *types.TypeName {
	if pointer, ok := types.Unalias(t).(*types.Pointer); ok {
		t = pointer.Elem()
	}
	if t, ok := types.Unalias(t).(*types.Named); ok {
		return t.Obj()
	}
	return nil
}
