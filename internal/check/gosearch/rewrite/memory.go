package rewrite

import (
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"regexp"
	"slices"
	"strings"
)

// This file has functions report the plain memory that they read and write, so that
// the search can tell a data race. A report that is missing only hides a race, but one
// that is made too early would invent one. So where Go makes an access after a call
// of the same statement, the report follows that call or the statement, or is left out.

// A use is what a statement does with a variable, by its name in package standin.
type use string

const (
	unused  use = "" // it is only addressed, or a part of it is used
	read    use = "Read"
	written use = "Write"
)

func readUnless(writes bool) use {
	if writes {
		return written
	}
	return read
}

// assignedBy returns the use of what is to the left of tok. Nobody else has a new variable yet.
func assignedBy(tok token.Token) use {
	if tok == token.DEFINE {
		return unused
	}
	return written
}

func (f *file) watchMemory() {
	for _, decl := range f.tree.Decls {
		shared := f.sharedLocals(decl)
		ast.PreorderStack(decl, nil, func(n ast.Node, stack []ast.Node) bool {
			e, ok := n.(ast.Expr)
			known := f.info.Types[e]
			if known.Value != nil || known.IsType() {
				return false
			}
			if ok && slices.ContainsFunc(stack, isFunction) {
				f.watch(e, shared)
			}
			return true
		})
	}
}

func isFunction(n ast.Node) bool { return isA[*ast.FuncDecl](n) || isA[*ast.FuncLit](n) }

// sharedLocals returns the local variables that a closure captures, or whose address is taken.
func (f *file) sharedLocals(decl ast.Decl) map[*types.Var]bool {
	shared := map[*types.Var]bool{}
	ast.PreorderStack(decl, nil, func(n ast.Node, stack []ast.Node) bool {
		id, _ := n.(*ast.Ident)
		v, ok := f.info.Uses[id].(*types.Var)
		if ok && !v.IsField() {
			captures := func(n ast.Node) bool { return isFunction(n) && v.Pos() < n.Pos() }
			shared[v] = shared[v] || slices.ContainsFunc(stack, captures) || f.isAddressed(id)
		}
		return true
	})
	return shared
}

// isAddressed reports whether the address of e, or of a part of it, is taken.
func (f *file) isAddressed(e ast.Expr) bool {
	e, parent := f.around(e)
	t := f.info.TypeOf(e)
	switch parent := parent.(type) {
	case *ast.UnaryExpr:
		return parent.Op == token.AND
	case *ast.SliceExpr:
		return parent.X == e && mayBe[*types.Array](t)
	case *ast.IndexExpr:
		return parent.X == e && mayBe[*types.Array](t) && f.isAddressed(parent)
	case *ast.SelectorExpr:
		isPart := parent.X == e && !mayBe[*types.Pointer](t)
		return isPart && (hasPointerReceiver(f.object(parent)) || f.isAddressed(parent))
	}
	return false
}

func hasPointerReceiver(o types.Object) bool {
	fn, ok := o.(*types.Func)
	return ok && fn.Signature().Recv() != nil && is[*types.Pointer](fn.Signature().Recv().Type())
}

// isShared reports whether the variable e may be another goroutine's too.
func (f *file) isShared(e ast.Expr, locals map[*types.Var]bool) bool {
	v, ok := f.object(e).(*types.Var)
	if ok && !v.IsField() {
		return locals[v] || v.Pkg() != nil && v.Parent() == v.Pkg().Scope()
	}
	switch e := ast.Unparen(e).(type) {
	case *ast.SelectorExpr:
		selection := f.info.Selections[e]
		return selection != nil && (selection.Indirect() || f.isShared(e.X, locals))
	case *ast.IndexExpr:
		return !is[*types.Array](f.info.TypeOf(e.X)) || f.isShared(e.X, locals)
	case *ast.StarExpr:
		return true
	}
	return false
}

func (f *file) watch(e ast.Expr, locals map[*types.Var]bool) {
	known := f.info.Types[e]
	if isA[*ast.ParenExpr](e) {
		return
	}
	// as C's types are
	if len(f.pkg.CgoFiles) > 0 && (known.Type == nil || strings.Contains(known.Type.String(), "invalid type")) {
		// A race needs a write, so reads of it do no harm.
		if f.useOf(e) == written && (!isA[*ast.Ident](e) || f.isShared(e, locals)) {
			f.refuse(e, f.site(e)+" writes a variable of C's or of a C type, "+
				"which the search cannot watch. Give it a Go type")
		}
		return
	}
	if !known.IsValue() {
		return
	}
	if known.Addressable() && f.isShared(e, locals) {
		f.report(e, f.useOf(e), e, ofVariable)
	}
	if is[*types.Map](known.Type) || is[*types.Slice](known.Type) {
		user, how := f.useOfContents(e)
		f.report(e, how, user, ofContents)
	}
	if is[*types.Pointer](known.Type) {
		f.report(e, f.useByContainer(e), e, ofTarget)
	} else if known.Addressable() {
		f.report(e, f.useByContainer(e), e, ofVariable)
	}
}

// A report begins with one of these, and means what the expression in it does.
const (
	ofVariable = "(*_pysync.Access(&"
	ofTarget   = "(_pysync.Access("
	ofContents = "(_pysync.Contents("
)

// report has e reported, as a part of user.
func (f *file) report(e ast.Expr, how use, user ast.Expr, before string) {
	if how == unused {
		return
	}
	after := fmt.Sprintf(", _pysync.%s, %q))", how, f.site(e))
	if !f.isLate(e) {
		f.wrap(e, before, after)
		return
	}
	again := string(f.source[f.offset(e.Pos()):f.offset(e.End())])
	_, parent := f.around(user)
	switch parent := parent.(type) {
	case *ast.AssignStmt:
		if how == written && f.standsAlone(parent) && f.isStablePath(e, parent.Lhs) {
			f.wrap(parent, "", "; _ = "+before+again+after)
		}
	case *ast.BinaryExpr: // as in l.owner == id()
		if user == e && f.runs(parent.Y) && f.info.Types[parent.Y].Value == nil && !f.isLate(parent) &&
			f.isStablePath(e, nil) {
			f.wrap(parent.Y, f.reporter("thenRead")+"(", fmt.Sprintf(", &%s, %q)", again, f.site(e)))
		}
	}
}

// isStablePath reports whether e is a path of fields and elements that means the same once those are assigned.
func (f *file) isStablePath(e ast.Expr, assigned []ast.Expr) bool {
	var through []types.Object
	for e != nil {
		through = append(through, f.object(e))
		switch part := e.(type) {
		case *ast.Ident:
			e = nil
		case *ast.SelectorExpr:
			e = part.X
		case *ast.StarExpr:
			e = part.X
		case *ast.IndexExpr:
			if index, ok := part.Index.(*ast.Ident); ok {
				through = append(through, f.object(index))
			} else if _, ok := part.Index.(*ast.BasicLit); !ok {
				return false
			}
			e = part.X
		default:
			return false
		}
	}
	return !slices.ContainsFunc(assigned, func(to ast.Expr) bool { return slices.Contains(through[1:], f.object(to)) })
}

// useOf returns what is done with the variable e.
func (f *file) useOf(e ast.Expr) use {
	t := f.info.TypeOf(e)
	e, parent := f.around(e)
	whole := true
	switch parent := parent.(type) {
	case *ast.AssignStmt:
		if slices.Contains(parent.Lhs, e) {
			return assignedBy(parent.Tok)
		}
	case *ast.IncDecStmt:
		return written
	case *ast.UnaryExpr:
		whole = parent.Op != token.AND
	case *ast.RangeStmt:
		if parent.X != e {
			return assignedBy(parent.Tok)
		}
		// which need not be evaluated
		whole = takesValues(parent) || !mayBe[*types.Array](t) && !mayBe[*types.Pointer](t)
	case *ast.IndexExpr:
		whole = parent.X != e || !mayBe[*types.Array](t)
	case *ast.SliceExpr:
		whole = parent.X != e || !mayBe[*types.Array](t)
	case *ast.SelectorExpr:
		s := f.info.Selections[parent]
		whole = parent.X == e && (is[*types.Pointer](t) ||
			s != nil && s.Kind() == types.MethodVal && len(s.Index()) == 1 && !hasPointerReceiver(s.Obj()))
	}
	if whole {
		return read
	}
	return unused
}

func takesValues(loop *ast.RangeStmt) bool {
	id, _ := loop.Value.(*ast.Ident)
	return loop.Value != nil && (id == nil || id.Name != "_")
}

// useOfContents returns the expression that uses all that the map or slice e holds, and how.
func (f *file) useOfContents(e ast.Expr) (ast.Expr, use) {
	isMap := is[*types.Map](f.info.TypeOf(e))
	e, parent := f.around(e)
	switch parent := parent.(type) {
	case *ast.IndexExpr:
		if parent.X == e && isMap {
			return parent, readUnless(f.useOf(parent) == written)
		}
	case *ast.RangeStmt:
		if parent.X == e && (isMap || takesValues(parent)) {
			return e, read
		}
	case *ast.CallExpr:
		fn, _ := f.object(parent.Fun).(*types.Func)
		name, to := f.builtin(parent.Fun), f.info.Types[parent.Fun]
		switch {
		case f.isGoOrDefer(parent):
		case name == "delete", name == "clear":
			return parent, written
		case name == "len" && isMap, to.IsType() && (is[*types.Basic](to.Type) || is[*types.Array](to.Type)):
			return parent, read
		case fn != nil && fn.Pkg() != nil && slices.Contains(collectionPackages, fn.Pkg().Path()):
			return parent, readUnless(parent.Args[0] == e && inPlace.MatchString(fn.FullName()))
		}
	}
	return e, unused
}

// reporters has the functions that a file declares if it needs them. Those named for a
// built-in do the same, and report just the elements that they move.
var reporters = map[string]string{
	"append": `[S ~[]E, E interface{}](site string, to S, from ...E) S {
		n := len(to) + len(from)
		if n <= cap(to) { _pysync.Contents(to[len(to):n], _pysync.Write, site) } else {
			_pysync.Contents(to, _pysync.Read, site) }
		return append(to, _pysync.Contents(from, _pysync.Read, site)...) }`,
	"copy": `[S ~[]E, E interface{}](site string, to S, from []E) int {
		if len(from) > len(to) { from = from[:len(to)] }
		return copy(_pysync.Contents(to[:len(from)], _pysync.Write, site),
			_pysync.Contents(from, _pysync.Read, site)) }`,
	"thenRead": `[V, T interface{}](v V, p *T, site string) V { _pysync.Access(p, _pysync.Read, site); return v }`,
}

func (f *file) reporter(name string) string {
	f.declared[name] = "func " + f.unique(name) + reporters[name] + "\n"
	return f.unique(name)
}

// appendOrCopy replaces a call of append or copy, unless it converts an element, which the
// call of a generic function would not.
func (f *file) appendOrCopy(n *ast.CallExpr) string {
	name := f.builtin(n.Fun)
	if reporters[name] == "" || len(n.Args) < 2 || !is[*types.Slice](f.info.TypeOf(n.Args[0])) {
		return ""
	}
	element := terms(f.info.TypeOf(n.Args[0]))[0].(*types.Slice).Elem()
	form := "%s"
	last := f.info.Types[n.Args[len(n.Args)-1]]
	switch {
	case name == "append" && !n.Ellipsis.IsValid():
		if slices.ContainsFunc(n.Args[1:],
			func(e ast.Expr) bool { return !types.Identical(f.info.TypeOf(e), element) }) {
			return ""
		}
	case is[*types.Slice](last.Type):
	case is[*types.Basic](last.Type) && !last.IsNil():
		form = "[]_pysync.Counter(%s)" // a string, as bytes
	default:
		return ""
	}
	if n.Ellipsis.IsValid() {
		form += "..."
	}
	return fmt.Sprintf("%s(%q, %s, "+form+")", f.reporter(name), f.site(n), f.text(n.Args[0]), f.list(n.Args[1:]))
}

var (
	// The functions of these packages read the maps and slices that they are given. Some write the first.
	collectionPackages = strings.Fields("bytes encoding/binary maps slices sort")
	inPlace            = regexp.MustCompile(`^(maps\.(Copy|Insert)|slices\.(Compact|Replace|Reverse|Sort|SortStable)|` +
		`\w+\.Delete|.*\.Put\w+|sort\.(Float64s|Ints|Strings|Slice|SliceStable))(Func)?$`)

	containers = strings.Fields("container/list.List container/ring.Ring bytes.Buffer strings.Builder math/big.Int")
	mutators   = regexp.MustCompile(`^(Push|Insert|Remove|Move|Link|Unlink|Init|Write|Read|Reset|Truncate|Set|Add|Sub)`)
)

// useByContainer returns what is done to e, or to what it points to, by a method of the
// standard library that keeps its state in plain memory, or by a loop over an array.
func (f *file) useByContainer(e ast.Expr) use {
	t, pointer := named(f.info.TypeOf(e)), is[*types.Pointer](f.info.TypeOf(e))
	e, parent := f.around(e)
	loop, ok := parent.(*ast.RangeStmt)
	if ok && loop.X == e && pointer && takesValues(loop) {
		return read
	}
	selector, ok := parent.(*ast.SelectorExpr)
	if !ok || selector.X != e || t == nil || t.Pkg() == nil ||
		!slices.Contains(containers, t.Pkg().Path()+"."+t.Name()) {
		return unused
	}
	call := f.callOf(selector)
	if call == nil || f.isGoOrDefer(call) {
		return unused
	}
	return readUnless(mutators.MatchString(selector.Sel.Name))
}

// isGoOrDefer reports whether call is that of a go or defer statement.
func (f *file) isGoOrDefer(call *ast.CallExpr) bool {
	return f.isStarted(call) || isA[*ast.DeferStmt](f.parents[call])
}

// isLate reports whether a call or a receive to the right of e may come before the
// access of e. The compiler makes those first, and reads the plain operands after.
func (f *file) isLate(e ast.Expr) bool {
	for n := ast.Node(e); ; n = f.parents[n] {
		parent := f.parents[n]
		switch parent := parent.(type) {
		case *ast.BinaryExpr:
			if isLogical(parent.Op) {
				return false
			}
		case *ast.AssignStmt, *ast.ReturnStmt, *ast.SendStmt, *ast.ValueSpec, ast.Expr:
		default:
			return false
		}
		late := false
		ast.Inspect(parent, func(other ast.Node) bool {
			if late || other == nil || other.End() <= n.End() || isFunction(other) {
				return false
			}
			late = other.Pos() >= n.End() && f.runs(other)
			return true
		})
		if late || f.runs(parent) {
			return late
		}
	}
}

// runs reports whether n is a receive, or a call that may synchronize or change a variable.
func (f *file) runs(n ast.Node) bool {
	switch n := n.(type) {
	case *ast.UnaryExpr:
		return n.Op == token.ARROW
	case *ast.CallExpr:
		name := f.builtin(n.Fun)
		if name != "" {
			return name == "copy" ||
				len(n.Args) > 0 && (name == "len" || name == "cap") && mayBe[*types.Chan](f.info.TypeOf(n.Args[0]))
		}
		return !f.info.Types[n.Fun].IsType()
	}
	return false
}
