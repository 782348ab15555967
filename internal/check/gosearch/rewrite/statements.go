package rewrite

import (
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"strings"
)

// This file turns channel operations and go statements into calls.

func (f *file) receive(n *ast.UnaryExpr) string {
	if n.Op != token.ARROW {
		return ""
	}
	values, _ := f.info.TypeOf(n).(*types.Tuple)
	switch {
	case values != nil && !types.Identical(types.Default(values.At(1).Type()), types.Typ[types.Bool]):
		return "<-" + f.call("Relay", n.X)
	case f.isCommaOK(n):
		return f.call("ReceiveOK", n.X)
	}
	return f.call("Receive", n.X)
}

// isCommaOK reports whether e is all that is assigned to two variables.
func (f *file) isCommaOK(e ast.Expr) bool {
	e, parent := f.around(e)
	switch parent := parent.(type) {
	case *ast.AssignStmt:
		return len(parent.Lhs) == 2 && len(parent.Rhs) == 1 && parent.Rhs[0] == e
	case *ast.ValueSpec:
		return len(parent.Names) == 2 && len(parent.Values) == 1
	}
	return false
}

// channelLen replaces len of a channel.
func (f *file) channelLen(n *ast.CallExpr) string {
	if f.builtin(n.Fun) != "len" || !mayBe[*types.Chan](f.info.TypeOf(n.Args[0])) {
		return ""
	}
	return f.call("Len", n.Args[0])
}

func (f *file) send(name string, n *ast.SendStmt) string {
	return f.call(name, n.Chan) + "(" + f.text(n.Value) + ")"
}

// selectStatement makes a switch of a select. Like the select, it evaluates every
// channel and every value to send once, in order, before it chooses.
func (f *file) selectStatement(n *ast.SelectStmt) string {
	var names, values, cases []string // of the variables, their values, and the arguments of Select
	var clauses strings.Builder
	hasDefault := "!" + untypedTrue
	for _, statement := range n.Body.List {
		clause, name := statement.(*ast.CommClause), fmt.Sprint(own, len(names))
		head := fmt.Sprintf("case %d:", len(names))
		receiving := func(e ast.Expr) {
			values = append(values, f.call("Receiving", ast.Unparen(e).(*ast.UnaryExpr).X))
			names, cases = append(names, name), append(cases, name+".Case")
		}
		switch comm := clause.Comm.(type) {
		case nil:
			head, hasDefault = "default:", untypedTrue
		case *ast.SendStmt:
			values = append(values, f.send("Sending", comm))
			names, cases = append(names, name), append(cases, name)
		case *ast.ExprStmt:
			receiving(comm.X)
		case *ast.AssignStmt:
			receiving(comm.Rhs[0])
			results := []string{name + ".Value", name + ".OK == " + untypedTrue}[:len(comm.Lhs)]
			head += fmt.Sprintf("%s %v %s;", f.list(comm.Lhs), comm.Tok, strings.Join(results, ", "))
		}
		clauses.WriteString(head + f.between(clause.Colon+1, clause.End(), clause) + ";\n")
	}
	if hasDefault != untypedTrue {
		clauses.WriteString("default: for {}\n") // never reached; it lets the statement end a function, as a select can
	}
	start := ""
	if len(names) > 0 {
		start = strings.Join(names, ", ") + " := " + strings.Join(values, ", ") + ";"
	}
	return fmt.Sprintf("switch %s%s_pysync.Select(%s, %s) {\n%s}", start, f.at(n.Pos()), hasDefault,
		strings.Join(cases, ", "), &clauses)
}

func (f *file) list(exprs []ast.Expr) string {
	var texts []string
	for _, e := range exprs {
		texts = append(texts, f.text(e))
	}
	return strings.Join(texts, ", ")
}

func (f *file) channelRange(n *ast.RangeStmt) string {
	if !mayBe[*types.Chan](f.info.TypeOf(n.X)) {
		return ""
	}
	const name = "_pysync0"
	variables, start, assign := name, "Receiving", ""
	id, _ := n.Key.(*ast.Ident)
	switch {
	case n.Key == nil, id != nil && id.Name == "_":
	case n.Tok == token.DEFINE && f.olderThan("go1.22"):
		variables, start, assign = name+", "+id.Name, "Ranging", fmt.Sprintf("%s = %s.Value;", id.Name, name)
	default:
		assign = fmt.Sprintf("%s %v %s.Value;", f.text(n.Key), n.Tok, name)
	}
	return fmt.Sprintf("for %s := %s; %s%s.Next(); {%s%s}", variables, f.call(start, n.X), f.at(n.Pos()),
		name, assign, f.text(n.Body))
}

// goStatement evaluates the function and its arguments at once, as the go statement
// does. What cannot change, and may have no type of its own, stays in the call.
func (f *file) goStatement(n *ast.GoStmt) string {
	var first strings.Builder
	temporaries := 0
	keep := func(e ast.Expr, values int) string {
		var names []string
		for range values {
			names = append(names, fmt.Sprint(own, temporaries))
			temporaries++
		}
		list := strings.Join(names, ", ")
		fmt.Fprintf(&first, "%s := %s; ", list, f.text(e))
		return list
	}
	var evaluate func(e ast.Expr) string
	evaluate = func(e ast.Expr) string {
		if tuple, ok := f.info.TypeOf(e).(*types.Tuple); ok {
			return keep(e, tuple.Len())
		}
		known := f.info.Types[e]
		if known.Value != nil || known.IsNil() || f.isDeclared(e) {
			return f.text(e)
		}
		if f.isUntypedBool(e) {
			return "(" + keep(e, 1) + " == " + untypedTrue + ")"
		}
		if f.shiftsConstant(e) {
			switch e := ast.Unparen(e).(type) {
			case *ast.UnaryExpr:
				return fmt.Sprintf("(%v%s)", e.Op, evaluate(e.X))
			case *ast.BinaryExpr:
				return fmt.Sprintf("((%s) %v (%s))", evaluate(e.X), e.Op, evaluate(e.Y))
			}
		}
		return keep(e, 1)
	}
	function := evaluate(n.Call.Fun)
	if f.isFunctionValue(n.Call.Fun) {
		function = fmt.Sprintf("_pysync.Func(%s, %q)", function, f.site(n))
	}
	var args []string
	for _, arg := range n.Call.Args {
		args = append(args, evaluate(arg))
	}
	call := strings.Join(args, ", ")
	if n.Call.Ellipsis.IsValid() {
		call += "..."
	}
	return fmt.Sprintf("{ %s%s_pysync.Go(func() { %s(%s) }) }", &first, f.at(n.Pos()), function, call)
}

// isUntypedBool reports whether e is made of comparisons, and so takes its type from its use.
func (f *file) isUntypedBool(e ast.Expr) bool {
	switch e := ast.Unparen(e).(type) {
	case *ast.UnaryExpr:
		return e.Op == token.NOT && f.isUntypedBool(e.X)
	case *ast.BinaryExpr:
		return e.Op.Precedence() == token.EQL.Precedence() ||
			isLogical(e.Op) && f.isUntypedBool(e.X) && f.isUntypedBool(e.Y)
	}
	return f.info.Types[e].Value != nil
}

// shiftsConstant reports whether e is arithmetic on a shifted constant, which also may.
func (f *file) shiftsConstant(e ast.Expr) bool {
	switch e := ast.Unparen(e).(type) {
	case *ast.UnaryExpr:
		return f.shiftsConstant(e.X)
	case *ast.BinaryExpr:
		if e.Op == token.SHL || e.Op == token.SHR {
			return f.info.Types[e.X].Value != nil || f.shiftsConstant(e.X)
		}
		return e.Op.Precedence() > token.EQL.Precedence() && (f.shiftsConstant(e.X) || f.shiftsConstant(e.Y))
	}
	return false
}

// isDeclared reports whether e names a function that is neither a method nor a variable.
func (f *file) isDeclared(e ast.Expr) bool {
	switch e := ast.Unparen(e).(type) {
	case *ast.IndexExpr:
		return f.isDeclared(e.X)
	case *ast.IndexListExpr:
		return true
	}
	if f.nameInC(e) != "" {
		return true
	}
	switch o := f.object(e).(type) {
	case *types.Builtin:
		return true
	case *types.Func:
		return o.Signature().Recv() == nil
	}
	return false
}
