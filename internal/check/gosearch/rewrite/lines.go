package rewrite

import (
	"fmt"
	"go/ast"
	"go/types"
	"maps"
	"slices"
	"strings"

	"github.com/pysync/pysync/internal/check/gosearch/reach"
)

// This file counts the statements that run, and says which of a lock's did not.

// A listing has a file's statements in the order of their counters, which is that of the source.
type listing struct {
	statements []statement
	functions  []*function
}

type statement struct {
	first, last int // its lines
	end         int // the index after the last statement within it
	in          *function
}

// A function is a declared one, or a literal.
type function struct {
	names  []string    // by which it can be wanted: its own, and its receiver's
	wants  []string    // the functions that it names
	inside []*function // its literals
}

func (f *file) countStatements(counters string) *listing {
	list := new(listing)
	var visit func(root ast.Node, in *function)
	visit = func(root ast.Node, in *function) {
		ast.Inspect(root, func(n ast.Node) bool {
			id, _ := n.(*ast.Ident)
			switch {
			case n == root || n == nil:
			case isFunction(n):
				fn := f.function(n)
				list.functions, in.inside = append(list.functions, fn), append(in.inside, fn)
				visit(n, fn)
				return false
			case id != nil:
				if fn, ok := f.info.Uses[id].(*types.Func); ok {
					in.wants = append(in.wants, fn.Origin().FullName())
				}
			case f.standsAlone(n) && n.Pos() < n.End():
				i, line := len(list.statements), f.fset.File(n.Pos()).Line
				list.statements = append(list.statements,
					statement{first: line(n.Pos()), last: line(n.End() - 1), in: in})
				f.wrap(n, fmt.Sprintf("%s(&%s[%d]); ", f.standin("Ran"), counters, i), "")
				visit(n, in)
				list.statements[i].end = len(list.statements)
				return false
			}
			return true
		})
	}
	visit(f.tree, new(function))
	return list
}

func (f *file) function(n ast.Node) *function {
	fn := new(function)
	if decl, ok := n.(*ast.FuncDecl); ok {
		if declared, ok := f.info.Defs[decl.Name].(*types.Func); ok {
			fn.names = append(fn.names, declared.FullName())
		}
		t := f.receiverOf(decl)
		if t != nil && f.pkg.link == "" {
			fn.names = append(fn.names, t.Pkg().Path()+"."+t.Name())
		}
	}
	return fn
}

// Lines are some lines of a file.
type Lines struct {
	File   string
	Ranges [][2]int // each from a first line to a last
}

func (l Lines) String() string {
	var parts []string
	for _, r := range l.Ranges {
		parts = append(parts, fmt.Sprint(r[0]))
		if r[1] > r[0] {
			parts[len(parts)-1] += fmt.Sprint("-", r[1])
		}
	}
	return l.File + ":" + strings.Join(parts, ", ")
}

// Unreached returns the statements of the lock code that did not run. That code is
// each function that ran, the other methods of its receiver unless that is in the module
// cache, and every function that one of these names.
func (o *Overlay) Unreached(ran reach.Coverage) (unreached []Lines) {
	code := o.lockCode(ran)
	for _, name := range slices.Sorted(maps.Keys(o.listings)) {
		list, lines := o.listings[name].statements, Lines{File: name}
		counters := append(slices.Clip(ran[name]), make([]byte, len(list))...)
		follows := false
		for i := 0; i < len(list); {
			s := list[i]
			if !code[s.in] || slices.Contains(counters[i:s.end], 1) {
				i, follows = i+1, false
				continue
			}
			n := len(lines.Ranges)
			if n > 0 && (follows && s.first <= lines.Ranges[n-1][1]+maxGap || s.first <= lines.Ranges[n-1][1]) {
				lines.Ranges[n-1][1] = s.last
			} else {
				lines.Ranges = append(lines.Ranges, [2]int{s.first, s.last})
			}
			i, follows = s.end, true
		}
		if lines.Ranges != nil {
			unreached = append(unreached, lines)
		}
	}
	return unreached
}

// maxGap is how far apart two statements of one range may be, with none between them that ran.
const maxGap = 2

func (o *Overlay) lockCode(ran reach.Coverage) map[*function]bool {
	byName := map[string][]*function{}
	for _, list := range o.listings {
		for _, fn := range list.functions {
			for _, name := range fn.names {
				byName[name] = append(byName[name], fn)
			}
		}
	}
	code := map[*function]bool{}
	var add func(fns []*function)
	add = func(fns []*function) {
		for _, fn := range fns {
			if !code[fn] {
				code[fn] = true
				add(fn.inside)
				for _, name := range fn.wants {
					add(byName[name])
				}
			}
		}
	}
	for name, list := range o.listings {
		for i, counter := range ran[name] {
			if counter == 0 || i >= len(list.statements) {
				continue
			}
			fn := list.statements[i].in
			add([]*function{fn})
			for _, name := range fn.names {
				add(byName[name])
			}
		}
	}
	return code
}
