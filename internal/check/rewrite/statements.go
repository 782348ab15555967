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
	name := "Receive"
	if _, commaOK := f.info.TypeOf(n).(*types.Tuple); commaOK {
		name = "ReceiveOK"
	}
	return fmt.Sprintf("%s(%s)", f.standin(name), f.text(n.X))
}

// measuring replaces len and cap of a channel.
func (f *file) measuring(n *ast.CallExpr) string {
	builtin, ok := f.object(n.Fun).(*types.Builtin)
	if !ok {
		return ""
	}
	name := map[string]string{"len": "Len", "cap": "Cap"}[builtin.Name()]
	if name == "" || !isChannel(f.info.TypeOf(n.Args[0])) {
		return ""
	}
	return fmt.Sprintf("%s(%s)", f.standin(name), f.text(n.Args[0]))
}

func (f *file) send(name string, n *ast.SendStmt) string {
	return fmt.Sprintf("%s(%s)(%s)", f.standin(name), f.text(n.Chan), f.text(n.Value))
}

// selection makes a switch of a select. Like the select, it evaluates every
// channel and every value to send once, in order, before it chooses.
func (f *file) selection(n *ast.SelectStmt) string {
	var names, cases []string
	var clauses strings.Builder
	hasDefault := false
	for _, statement := range n.Body.List {
		clause, name := statement.(*ast.CommClause), fmt.Sprint(own, len(names))
		head := fmt.Sprintf("case %d:", len(names))
		receiving := func(e ast.Expr) {
			cases = append(cases, fmt.Sprintf("%s(%s)", f.standin("Receiving"), f.text(ast.Unparen(e).(*ast.UnaryExpr).X)))
		}
		switch comm := clause.Comm.(type) {
		case nil:
			head, hasDefault = "default:", true
		case *ast.SendStmt:
			cases = append(cases, f.send("Sending", comm))
		case *ast.ExprStmt:
			receiving(comm.X)
		case *ast.AssignStmt:
			receiving(comm.Rhs[0])
			values := []string{name + ".Value", name + ".OK"}[:len(comm.Lhs)]
			head += fmt.Sprintf("%s %v %s;", f.list(comm.Lhs), comm.Tok, strings.Join(values, ", "))
		}
		if clause.Comm != nil {
			names = append(names, name)
		}
		clauses.WriteString(head + f.between(clause.Colon+1, clause.End(), nodes(clause.Body)...) + "\n")
	}
	if !hasDefault {
		clauses.WriteString("default: for {}\n") // never reached; it lets the statement end a function, as a select can
	}
	var start string
	if len(names) > 0 {
		start = strings.Join(names, ", ") + " := " + strings.Join(cases, ", ") + ";"
	}
	return fmt.Sprintf("switch %s%s%s(%t, %s) {\n%s}", start, f.at(n.Pos()), f.standin("Select"), hasDefault, strings.Join(names, ", "), &clauses)
}

func (f *file) list(exprs []ast.Expr) string {
	var texts []string
	for _, e := range exprs {
		texts = append(texts, f.text(e))
	}
	return strings.Join(texts, ", ")
}

func (f *file) ranging(n *ast.RangeStmt) string {
	if !isChannel(f.info.TypeOf(n.X)) {
		return ""
	}
	const name = own + "0"
	var assign string
	if id, ok := n.Key.(*ast.Ident); n.Key != nil && (!ok || id.Name != "_") {
		assign = fmt.Sprintf("%s %v %s.Value;", f.text(n.Key), n.Tok, name)
	}
	return fmt.Sprintf("for %s := %s(%s); %[1]s.Next(); {%[4]s%s}", name, f.standin("Receiving"), f.text(n.X), assign, f.text(n.Body))
}

// isChannel also sees through a type parameter, all of whose types are channels
// if one is and a range statement accepts it.
func isChannel(t types.Type) bool {
	if t == nil {
		return false
	}
	switch t := t.Underlying().(type) {
	case *types.Chan:
		return true
	case *types.Union:
		return isChannel(t.Term(0).Type())
	case *types.Interface:
		for embedded := range t.EmbeddedTypes() {
			if isChannel(embedded) {
				return true
			}
		}
	}
	return false
}

// starting evaluates the function and its arguments at once, as the go statement
// does. What cannot change, and may have no type of its own, stays in the call.
func (f *file) starting(n *ast.GoStmt) string {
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
	evaluate := func(e ast.Expr) string {
		if tuple, ok := f.info.TypeOf(e).(*types.Tuple); ok {
			return keep(e, tuple.Len())
		}
		if known := f.info.Types[e]; known.Value != nil || known.IsNil() || f.isDeclared(e) {
			return f.text(e)
		}
		return keep(e, 1)
	}
	function := evaluate(n.Call.Fun)
	var args []string
	for _, arg := range n.Call.Args {
		args = append(args, evaluate(arg))
	}
	call := strings.Join(args, ", ")
	if n.Call.Ellipsis.IsValid() {
		call += "..."
	}
	return fmt.Sprintf("{ %s%s%s(func() { %s(%s) }) }", &first, f.at(n.Pos()), f.standin("Go"), function, call)
}

// isDeclared reports whether e names a function that is neither a method nor a variable.
func (f *file) isDeclared(e ast.Expr) bool {
	switch e := ast.Unparen(e).(type) {
	case *ast.IndexExpr:
		return f.isDeclared(e.X)
	case *ast.IndexListExpr:
		return true
	case *ast.SelectorExpr:
		if name, ok := f.object(e.X).(*types.PkgName); ok && name.Imported().Path() == "C" {
			return true
		}
	}
	switch o := f.object(e).(type) {
	case *types.Builtin:
		return true
	case *types.Func:
		return o.Signature().Recv() == nil
	}
	return false
}
