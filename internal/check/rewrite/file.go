package rewrite

import (
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"maps"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// own starts every name that is added to a file. By itself it is package standin.
const own = "_pysync"

// genericsVersion is the oldest language version that a file can ask for, whatever
// its module says. It has the stand-ins' generics, and the old loop variables.
const genericsVersion = "go1.21"

// A file is one that is being rewritten.
type file struct {
	*graph
	fset          *token.FileSet
	tree          *ast.File
	source        []byte
	info          *types.Info
	lacksGenerics bool

	blind        map[ast.Node]string          // the statements that call what the search cannot follow
	shared       map[ast.Node]*types.TypeName // the pointers that go to a package with the real types
	imports      map[string]string            // to add, by name
	locksThreads bool
}

var buildLine = regexp.MustCompile(`(?m)^//(go:build|\s*\+build) .*$`)

// rewrite returns the new text, and whether there was anything to change.
func (f *file) rewrite() (string, bool) {
	f.blind, f.shared, f.imports = map[ast.Node]string{}, map[ast.Node]*types.TypeName{}, map[string]string{}
	f.survey()
	body := f.between(f.tree.Name.End(), f.tree.FileEnd, nodes(f.tree.Decls)...) + "\n"
	if f.locksThreads {
		body += "func init() { " + f.standin("LocksThreads") + "() }\n"
	}
	if len(f.imports) == 0 {
		return "", false
	}
	for _, spec := range f.tree.Imports {
		imported, _ := strconv.Unquote(spec.Path.Value) // it has compiled
		name := path.Base(imported)
		if spec.Name != nil {
			name = spec.Name.Name
		}
		if keeper := replaced[imported].keeper; keeper != "" && name != "_" {
			body += "var _ *" + strings.TrimLeft(name+".", ".") + keeper + "\n"
		}
	}
	head := strings.TrimPrefix(string(f.source[:f.offset(f.tree.Name.End())]), "\uFEFF")
	if f.lacksGenerics {
		// The go command has chosen this file already, so its constraint can go.
		head = "//go:build " + genericsVersion + "\n\n" + buildLine.ReplaceAllString(head, "//")
	}
	for _, name := range slices.Sorted(maps.Keys(f.imports)) {
		head += fmt.Sprintf("; import %s %q", name, f.imports[name])
	}
	return head + body, true
}

func nodes[N ast.Node](list []N) (all []ast.Node) {
	for _, n := range list {
		all = append(all, n)
	}
	return all
}

func (f *file) offset(pos token.Pos) int { return f.fset.File(f.tree.Package).Offset(pos) }

// at returns a comment that gives what follows it the position pos.
func (f *file) at(pos token.Pos) string {
	p := f.fset.PositionFor(pos, false)
	return fmt.Sprintf(" /*line :%d:%d*/", p.Line, p.Column)
}

func (f *file) standin(name string) string {
	f.imports[own] = standinPath
	return own + "." + name
}

// text returns n, rewritten.
func (f *file) text(n ast.Node) string { return f.between(n.Pos(), n.End(), n) }

// between returns the source from one position to another, in which the given
// nodes lie, rewritten.
func (f *file) between(from, to token.Pos, within ...ast.Node) string {
	var out strings.Builder
	copyTo := func(pos token.Pos) {
		out.WriteString(f.at(from))
		out.Write(f.source[f.offset(from):f.offset(pos)])
	}
	for _, root := range within {
		ast.Inspect(root, func(n ast.Node) bool {
			text := f.replacement(n)
			if text != "" {
				copyTo(n.Pos())
				out.WriteString(text)
				from = n.End()
			}
			return text == ""
		})
	}
	copyTo(to)
	return out.String()
}

// replacement returns the text that takes n's place, or "" if n itself stays.
func (f *file) replacement(n ast.Node) string {
	if what := f.blind[n]; what != "" {
		delete(f.blind, n)
		return fmt.Sprintf("%s(%q); %s", f.standin("Blind"), what, f.text(n))
	}
	if real := f.shared[n]; real != nil {
		delete(f.shared, n)
		name := own + real.Pkg().Name()
		f.imports[name] = real.Pkg().Path()
		return fmt.Sprintf("%s[%s.%s](%s)", f.standin("Real"), name, real.Name(), f.text(n))
	}
	switch n := n.(type) {
	case *ast.Ident:
		if builtin, ok := f.info.Uses[n].(*types.Builtin); ok && builtin.Name() == "close" {
			return f.standin("Close")
		}
		return f.renamed(n)
	case *ast.SelectorExpr:
		return f.renamed(n.Sel)
	case *ast.CallExpr:
		return f.measuring(n)
	case *ast.UnaryExpr:
		return f.receive(n)
	case *ast.SendStmt:
		return f.send("Send", n)
	case *ast.SelectStmt:
		return f.selection(n)
	case *ast.RangeStmt:
		return f.ranging(n)
	case *ast.GoStmt:
		return f.starting(n)
	}
	return ""
}

func (f *file) renamed(id *ast.Ident) string {
	if name := standinFor(f.info.Uses[id]); name != "" {
		return f.standin(name)
	}
	return ""
}

// survey finds what the file has to do with code that is not rewritten.
func (f *file) survey() {
	ast.PreorderStack(f.tree, nil, func(n ast.Node, stack []ast.Node) bool {
		switch n := n.(type) {
		case *ast.Ident:
			if fn, ok := f.info.Uses[n].(*types.Func); ok {
				f.locksThreads = f.locksThreads || fn.FullName() == "runtime.LockOSThread"
				if why := f.unseen(fn); why != "" {
					f.markBlind(n, stack, fn.Pkg().Name()+"."+fn.Name(), why)
				}
			}
		case *ast.CallExpr:
			f.surveyCall(n, stack)
		case *ast.KeyValueExpr:
			if field, ok := f.object(n.Key).(*types.Var); ok && field.IsField() && f.foreign(field) {
				f.share(n.Value, field.Type())
			}
		case *ast.AssignStmt:
			if to, ok := f.object(n.Lhs[0]).(*types.Var); ok && len(n.Lhs) == 1 && f.foreign(to) {
				f.share(n.Rhs[0], to.Type())
			}
		}
		return true
	})
}

// cTypes are the names of C's that convert or copy, and call nothing of the port's.
var cTypes = regexp.MustCompile(`^(u?(char|short|int|long|longlong)|schar|float|double|\w+_t|CString|CBytes|GoStringN?|GoBytes)$`)

func (f *file) surveyCall(call *ast.CallExpr, stack []ast.Node) {
	if selector, ok := ast.Unparen(call.Fun).(*ast.SelectorExpr); ok {
		if name, ok := f.object(selector.X).(*types.PkgName); ok && name.Imported().Path() == "C" && !cTypes.MatchString(selector.Sel.Name) {
			f.markBlind(call, stack, "C."+selector.Sel.Name, "the search cannot stop inside cgo")
		}
	}
	if fn, ok := f.object(call.Fun).(*types.Func); ok && f.foreign(fn) {
		params := fn.Signature().Params()
		for i := range min(params.Len(), len(call.Args)) {
			f.share(call.Args[i], params.At(i).Type())
		}
	}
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

func (f *file) share(e ast.Expr, as types.Type) {
	if real := sharedType(as); real != nil && sharedType(f.info.TypeOf(e)) != nil && !f.info.Types[e].IsNil() {
		f.shared[e] = real
	}
}

// markBlind has the innermost statement around n say, when it runs, what it calls.
func (f *file) markBlind(n ast.Node, stack []ast.Node, callee, why string) {
	for i := len(stack) - 1; i > 0; i-- {
		var list []ast.Stmt
		switch parent := stack[i-1].(type) {
		case *ast.BlockStmt:
			list = parent.List
		case *ast.CaseClause:
			list = parent.Body
		case *ast.CommClause:
			list = parent.Body
		}
		switch statement := stack[i].(type) {
		case *ast.CaseClause, *ast.CommClause:
		case ast.Stmt:
			if slices.Contains(list, statement) {
				p := f.fset.Position(n.Pos())
				f.blind[statement] = fmt.Sprintf("%s:%d calls %s: %s", filepath.Base(p.Filename), p.Line, callee, why)
				return
			}
		}
	}
}
