package rewrite

import (
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"regexp"

	"github.com/pysync/pysync/internal/check/gosearch/reach"
)

const wideDraw = "it draws a random number from more values than the search can try. With --draws 2 it tries " +
	"the first two"

// boundedRandom matches the functions that return a random number below their argument.
var boundedRandom = regexp.MustCompile(`\.(Int(31|63)?n|(Int|Uint)(32|64)?N|fastrandn|cheaprandn)$`)

// drawn puts a call for a random number under control, and reports whether it could.
func (f *file) drawn(call *ast.CallExpr, fn *types.Func, callee string) bool {
	t := f.info.TypeOf(call)
	if t == nil {
		return false
	}
	rest := fmt.Sprintf(", %d, %q)", f.Draws, reach.Refusal(f.site(call), callee, wideDraw))
	result, _ := t.Underlying().(*types.Basic)
	params := fn.Signature().Params()
	switch {
	case result == nil || result.Info()&(types.IsInteger|types.IsFloat) == 0:
		return false
	case f.feedsOnlyDurations(call, map[types.Object]bool{}):
		f.pass(call, "Jitter")
	case boundedRandom.MatchString(callee) && params.Len() == 1 && types.Identical(params.At(0).Type(), t):
		f.wrap(call.Fun, "_pysync.Draw(", rest)
	case params.Len() == 0:
		f.wrap(call, "_pysync.Drawn(", rest)
	default:
		return false
	}
	return true
}

// feedsOnlyDurations reports whether the value of e goes, through arithmetic and local
// variables, into nothing but durations.
func (f *file) feedsOnlyDurations(e ast.Expr, followed map[types.Object]bool) bool {
	e, parent := f.around(e)
	switch parent := parent.(type) {
	case *ast.BinaryExpr:
		return parent.Op.Precedence() > token.EQL.Precedence() && f.feedsOnlyDurations(parent, followed)
	case *ast.CallExpr:
		name := f.builtin(parent.Fun)
		if f.info.Types[parent.Fun].IsType() || name == "min" || name == "max" {
			return f.feedsOnlyDurations(parent, followed)
		}
	case *ast.GoStmt, *ast.DeferStmt:
		return false
	case *ast.AssignStmt:
		id, ok := parent.Lhs[0].(*ast.Ident)
		if ok && len(parent.Lhs) == 1 && !isDuration(f.info.TypeOf(e)) {
			return id == e || f.variableFeedsOnlyDurations(f.info.ObjectOf(id), followed)
		}
	}
	return isDuration(f.info.TypeOf(e))
}

func (f *file) variableFeedsOnlyDurations(v types.Object, followed map[types.Object]bool) bool {
	if v == nil || followed[v] {
		return v != nil
	}
	only := v.Parent() != v.Pkg().Scope()
	followed[v] = true
	ast.Inspect(f.tree, func(n ast.Node) bool {
		id, ok := n.(*ast.Ident)
		if ok && f.info.Uses[id] == v {
			only = only && f.feedsOnlyDurations(id, followed)
		}
		return only
	})
	// A named result is also used by a bare return.
	variable, _ := v.(*types.Var)
	return only && variable != nil && variable.Kind() != types.ResultVar
}

func isDuration(t types.Type) bool { return t != nil && types.Unalias(t).String() == "time.Duration" }
