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
	// includes has, for a function, its literals and the functions that it names, and for a type its methods.
	includes map[string][]string
	methods  string // that the file declares, as "T.M T.N "
}

type statement struct {
	first, last int // its lines
	end         int // the index after the last statement within it
	in          function
}

// A function is a declared one, or a literal, which is named by its position.
type function struct {
	name string
	root string // what is lock code if it has run: its receiver's type, or itself
}

func (f *file) countStatements(counters string) *listing {
	list := &listing{includes: map[string][]string{}}
	include := func(in, name string) { list.includes[in] = append(list.includes[in], name) }
	var visit func(root ast.Node, in function)
	visit = func(root ast.Node, in function) {
		ast.Inspect(root, func(n ast.Node) bool {
			id, _ := n.(*ast.Ident)
			used, _ := f.info.Uses[id].(*types.Func)
			switch {
			case n == root || n == nil:
			case isFunction(n):
				fn := f.function(n, list)
				include(in.name, fn.name)
				include(fn.root, fn.name)
				visit(n, fn)
				return false
			case used != nil:
				include(in.name, used.Origin().FullName())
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
	visit(f.tree, function{})
	return list
}

// function names n, and adds it to list's methods if it is one.
func (f *file) function(n ast.Node, list *listing) function {
	declared := f.declaredBy(n)
	if declared == nil {
		position := f.fset.Position(n.Pos()).String()
		return function{position, position}
	}
	fn := function{declared.FullName(), declared.FullName()}
	t := receiverOf(declared)
	if t != nil {
		list.methods += t.Name() + "." + declared.Name() + " "
		if f.pkg.link == "" {
			fn.root = t.Type().String()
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
			if !code[s.in.name] || slices.Contains(counters[i:s.end], 1) {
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

func (o *Overlay) lockCode(ran reach.Coverage) map[string]bool {
	code := map[string]bool{}
	var add func(name string)
	add = func(name string) {
		if code[name] {
			return
		}
		code[name] = true
		for _, list := range o.listings {
			for _, included := range list.includes[name] {
				add(included)
			}
		}
	}
	for file, list := range o.listings {
		for i, counter := range ran[file] {
			if counter != 0 && i < len(list.statements) {
				add(list.statements[i].in.root)
			}
		}
	}
	return code
}
