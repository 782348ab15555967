package rewrite

import (
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"regexp"
	"slices"
	"strings"

	"github.com/pysync/pysync/internal/check/gosearch/reach"
)

// This file guards every way in which control can leave the rewritten code: a call
// that names its callee, a method of an interface or a type parameter, a function
// value, and a value whose methods the standard library will call. A guard is a
// refusal only if it runs in a lock call.

func (f *file) guardCalls() {
	ast.Inspect(f.tree, func(n ast.Node) bool {
		e, _ := n.(ast.Expr)
		if f.info.Types[e].Value != nil {
			return false // a constant runs nothing
		}
		switch n := n.(type) {
		case *ast.Ident:
			f.guardName(n)
		case *ast.CallExpr:
			f.guardCall(n)
		case *ast.RangeStmt:
			f.guardValue(n.X)
		case *ast.KeyValueExpr:
			field, ok := f.object(n.Key).(*types.Var)
			if ok && field.IsField() && f.foreign(field) {
				f.share(n.Value, field.Type())
			}
		case *ast.AssignStmt:
			to, ok := f.object(n.Lhs[0]).(*types.Var)
			if ok && len(n.Lhs) == 1 && f.foreign(to) {
				f.share(n.Rhs[0], to.Type())
			}
		}
		return true
	})
}

// testifyImports has the packages with which testify compares and prints the values that it is given.
var testifyImports = []string{"reflect", "encoding/json", "bufio"}

// guardName guards a use of a function, a method or another package's lock.
func (f *file) guardName(id *ast.Ident) {
	var e ast.Expr = id
	selector, _ := f.parents[id].(*ast.SelectorExpr)
	if selector != nil && selector.Sel == id {
		e = selector
	}
	switch o := f.info.Uses[id].(type) {
	case *types.Var:
		t := named(o.Type())
		if t != nil && f.foreign(o) && standinFor(t) != "" {
			f.refuse(e, fmt.Sprintf("%s uses %s.%s, a %s of a package that is not rewritten. Use one of the port's own",
				f.site(e), o.Pkg().Name(), o.Name(), t.Name()))
		}
	case *types.Func:
		if o.FullName() == "runtime.LockOSThread" {
			f.declared["init"] = "func init() { _pysync.LocksThreads() }\n"
		}
		f.NeedsC = f.NeedsC || o.FullName() == suitePath+".Test" || o.FullName() == suitePath+".Check"
		if f.pkg.isTestify() && o.Pkg() != nil && slices.Contains(testifyImports, o.Pkg().Path()) {
			return
		}
		receiver := o.Signature().Recv()
		if receiver != nil && types.IsInterface(receiver.Type()) {
			f.guardMethod(selector)
			return
		}
		callee, why := f.unseen(o)
		call := f.callOf(e)
		if why == "" || f.writesToTerminal(selector) {
			return
		}
		if why == reach.Random && call != nil {
			controlled := f.drawn(call, o, callee)
			if controlled {
				return
			}
		}
		refusal := reach.Refusal(f.site(e), callee, why)
		// A generic function is no value until it has its type arguments. Its call is guarded then.
		if call != nil || o.Signature().TypeParams() != nil {
			f.refuse(e, refusal)
		} else {
			f.pass(e, "Refused", refusal)
		}
	}
}

// callOf returns the call that e is the function of, if there is one. A go statement
// takes a method as a value, and calls that later.
func (f *file) callOf(e ast.Expr) *ast.CallExpr {
	whole, parent := f.around(e)
	switch parent := parent.(type) {
	case *ast.IndexExpr:
		if parent.X == whole {
			return f.callOf(parent)
		}
	case *ast.CallExpr:
		if parent.Fun == whole && (!f.isStarted(parent) || f.isDeclared(whole)) {
			return parent
		}
	}
	return nil
}

func (f *file) isStarted(call *ast.CallExpr) bool { return isA[*ast.GoStmt](f.parents[call]) }

func (f *file) writesToTerminal(selector *ast.SelectorExpr) bool {
	if selector == nil || !strings.HasPrefix(selector.Sel.Name, "Write") {
		return false
	}
	v, ok := f.object(selector.X).(*types.Var)
	return ok && v.Pkg() != nil && v.Pkg().Path() == "os" && (v.Name() == "Stderr" || v.Name() == "Stdout")
}

// guardMethod guards a method that is chosen by a dynamic type. One that is not
// exported can only be declared in the package of its interface.
func (f *file) guardMethod(selector *ast.SelectorExpr) {
	selection, name := f.info.Selections[selector], selector.Sel.Name
	switch {
	case selection == nil, !token.IsExported(name):
		return
	case selection.Kind() == types.MethodExpr:
		f.pass(selector, "MethodExpr", name, f.site(selector))
		return
	}
	x := f.info.Types[selector.X]
	if x.Addressable() && isA[*types.Struct](x.Type.Underlying()) {
		f.wrap(selector.X, "&", "") // it embeds the interface, and a copy would read the rest of it
	}
	f.pass(selector.X, "Via", name, f.site(selector.Sel))
	if f.callOf(selector) == nil {
		f.pass(selector, "MethodValue")
	}
}

// guardValue guards e, which is about to be called, if it is a function value.
func (f *file) guardValue(e ast.Expr) {
	if f.isFunctionValue(e) {
		f.pass(e, "Func", f.site(e))
	}
}

func (f *file) isFunctionValue(e ast.Expr) bool {
	return f.info.Types[e].IsValue() && is[*types.Signature](f.info.TypeOf(e)) &&
		!isA[*ast.FuncLit](ast.Unparen(e)) && !isA[*types.Func](f.object(e)) && !f.isDeclared(e)
}

// cTypes are the names of C's that convert or copy, and call nothing of the port's.
var cTypes = regexp.MustCompile(`^(u?(char|short|int|long|longlong)|schar|float|double|` +
	`(size|u?intptr|u?int\d+)_t|CString|CBytes|GoStringN?|GoBytes)$`)

// nameInC returns x if e is C.x, or else "".
func (f *file) nameInC(e ast.Expr) string {
	if selector, ok := ast.Unparen(e).(*ast.SelectorExpr); ok {
		name, ok := f.object(selector.X).(*types.PkgName)
		if ok && name.Imported().Path() == "C" {
			return selector.Sel.Name
		}
	}
	return ""
}

func (f *file) guardCall(call *ast.CallExpr) {
	name := f.nameInC(call.Fun)
	if name != "" && !cTypes.MatchString(name) {
		f.refuse(call.Fun, reach.Refusal(f.site(call), "C."+name, reach.Opaque))
	}
	if !f.isStarted(call) {
		f.guardValue(call.Fun)
	}
	fn, ok := f.object(call.Fun).(*types.Func)
	if !ok || !f.foreign(fn) {
		return
	}
	params := fn.Signature().Params()
	selector, ok := ast.Unparen(call.Fun).(*ast.SelectorExpr)
	if params == nil || ok && f.info.Types[selector.X].IsType() {
		return
	}
	for i, arg := range call.Args {
		param := params.At(min(i, params.Len()-1)).Type()
		rest, ok := param.(*types.Slice)
		if ok && fn.Signature().Variadic() && i >= params.Len()-1 && !call.Ellipsis.IsValid() {
			param = rest.Elem()
		}
		f.share(arg, param)
		f.guardArgument(arg, param, fn)
	}
}

// guardArgument guards the methods that fn can call on an argument.
func (f *file) guardArgument(arg ast.Expr, param types.Type, fn *types.Func) {
	face, ok := param.Underlying().(*types.Interface)
	t := f.info.TypeOf(arg)
	if !ok || t == nil || isA[*types.Basic](t.Underlying()) || isA[*types.Tuple](t) || isA[*types.Signature](t) {
		return
	}
	var methods []string
	for method := range face.Methods() {
		methods = append(methods, method.Name())
	}
	if face.Empty() && fn.Pkg().Path() == "fmt" {
		methods = []string{"String", "Format"}
	}
	if methods != nil {
		f.pass(arg, "Via", strings.Join(methods, " "), f.site(arg))
	}
}

// share gives a package that is not rewritten the real type of a pointer to a stand-in.
func (f *file) share(e ast.Expr, as types.Type) {
	real := sharedType(as)
	if real != nil && sharedType(f.info.TypeOf(e)) != nil && !f.info.Types[e].IsNil() {
		name := own + real.Pkg().Name()
		f.imports[name] = real.Pkg().Path()
		f.pass(e, "Real["+name+"."+real.Name()+"]")
	}
}

// refuse makes the refusal just before n runs. It leaves a call as it is written, for
// the compiler treats the arguments of some specially.
func (f *file) refuse(n ast.Node, refusal string) {
	call := fmt.Sprintf("_pysync.Refuse(%q); ", refusal)
	for ; n != nil; n = f.parents[n] {
		condition := false
		switch parent := f.parents[n].(type) {
		case *ast.BinaryExpr:
			condition = n == parent.Y && isLogical(parent.Op)
		case *ast.IfStmt:
			condition = n == parent.Cond
		case *ast.ForStmt:
			condition = n == parent.Cond
		case *ast.CallExpr:
			if f.isStarted(parent) && n == parent.Fun && f.isDeclared(parent.Fun) {
				f.wrap(parent.Fun, call, "") // there it begins the body of the new goroutine
				return
			}
		}
		switch {
		case condition:
			f.wrap(n, "(func() _pysync.Counter { "+call+"return 0 }() == 0 && (", "))")
		case !f.standsAlone(n):
			continue
		case isA[*ast.LabeledStmt](n): // a goto may come from anywhere in the list
			f.wrap(statements(f.parents[n])[0], call, "")
		default:
			f.wrap(n, call, "")
		}
		return
	}
}

func isLogical(op token.Token) bool { return op == token.LAND || op == token.LOR }

// declaredBy returns the function that n declares, or nil.
func (f *file) declaredBy(n ast.Node) (fn *types.Func) {
	if decl, ok := n.(*ast.FuncDecl); ok {
		fn, _ = f.info.Defs[decl.Name].(*types.Func)
	}
	return fn
}

// receiverOf returns the declared type that fn is a method of, or nil.
func receiverOf(fn *types.Func) *types.TypeName {
	if fn.Signature().Recv() == nil {
		return nil
	}
	return named(fn.Signature().Recv().Type())
}

// foreign reports whether o belongs to a package that keeps the real types.
func (g *Graph) foreign(o types.Object) bool {
	return o.Pkg() != nil && !g.rewritten[o.Pkg().Path()] && standinFor(o) == ""
}

// The functions of the runtime that ports link by name, and that only pause or hash.
var inertLinks = strings.Fields("runtime.procyield runtime.osyield sync.runtime_doSpin runtime.memhash " +
	"runtime.memhash32 runtime.memhash64 runtime.strhash runtime.typehash")

var randomLink = regexp.MustCompile(`^runtime\.(fastrand|cheaprand|rand)(n|32|64)?$`)

// unseen returns fn's name, and why the search cannot follow a call of it. That is ""
// if it can, or need not.
func (g *Graph) unseen(fn *types.Func) (name, why string) {
	if fn.Pkg() == nil {
		return "", ""
	}
	callee := reach.Callee{Package: fn.Pkg().Path(), Name: fn.Name()}
	if fn.Signature().Recv() != nil {
		t := receiverOf(fn)
		if t == nil || standinFor(t) != "" {
			return "", ""
		}
		callee.Name = t.Name() + "." + fn.Name()
	}
	name = fn.Pkg().Name() + "." + callee.Name
	target, bodiless := g.bodiless[fn.Origin().FullName()]
	switch {
	case bodiless && target == "":
		return name, "it is in assembly, and " + reach.Opaque
	case randomLink.MatchString(target):
		return target, reach.Random
	case bodiless && !slices.Contains(inertLinks, target):
		return name, "it is linked by name to " + target + ", and " + reach.Opaque
	case !g.foreign(fn):
		return name, ""
	}
	why = callee.Why()
	if why != "" && g.failed[callee.Package] != "" {
		why = "that package does not compile against the stand-ins (" + g.failed[callee.Package] + "), " +
			"so it is not rewritten. Replace its module by a folder in which that line is changed"
	}
	return name, why
}
