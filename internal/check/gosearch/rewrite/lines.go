package rewrite

import (
	"fmt"
	"go/ast"
	"go/types"
	"maps"
	"slices"
	"strings"

	"github.com/pysync/pysync/internal/check/gosearch/control"
	"github.com/pysync/pysync/internal/check/gosearch/reach"
)

// This file counts the statements that run, and says which of a lock's did not.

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

// countStatements returns them in the order of their counters, which is that of the source.
func (f *file) countStatements(counters string) (list []statement) {
	include := func(in, name string) { f.includes[in] = append(f.includes[in], name) }
	var visit func(root ast.Node, in function)
	visit = func(root ast.Node, in function) {
		ast.Inspect(root, func(n ast.Node) bool {
			id, _ := n.(*ast.Ident)
			used, _ := f.info.Uses[id].(*types.Func)
			switch {
			case n == root || n == nil:
			case isFunction(n):
				fn := f.function(n)
				include(in.name, fn.name)
				include(fn.root, fn.name)
				visit(n, fn)
				return false
			case used != nil:
				include(in.name, used.Origin().FullName())
			case f.standsAlone(n) && n.Pos() < n.End():
				i, line := len(list), f.fset.File(n.Pos()).Line
				list = append(list, statement{first: line(n.Pos()), last: line(n.End() - 1), in: in})
				f.wrap(n, fmt.Sprintf("_pysync.Ran(&%s[%d]); ", counters, i), "")
				visit(n, in)
				list[i].end = len(list)
				return false
			}
			return true
		})
	}
	visit(f.tree, function{})
	return list
}

// function names n, and adds it to the file's methods if it is one.
func (f *file) function(n ast.Node) function {
	declared := f.declaredBy(n)
	if declared == nil {
		position := f.fset.Position(n.Pos()).String()
		return function{position, position}
	}
	fn := function{declared.FullName(), declared.FullName()}
	t := receiverOf(declared)
	if t != nil {
		f.methods += t.Name() + "." + declared.Name() + " "
		if f.pkg.link == "" {
			fn.root = t.Type().String()
		}
	}
	return fn
}

// Unreached returns the statements of the lock code that did not run, as in "lock.go:5-6, 13", with each
// file as seen from dir. That code is each function that ran, the other methods of its receiver unless
// that is in the module cache, and every function that one of these names.
func (g *Graph) Unreached(ran reach.Coverage, dir string) (unreached []string) {
	code := g.lockCode(ran)
	for _, name := range slices.Sorted(maps.Keys(g.statements)) {
		list := g.statements[name]
		counters := append(slices.Clip(ran[name]), make([]byte, len(list))...)
		var ranges []string
		var first, last, gap int // of the latest range
		for i := 0; i < len(list); {
			s := list[i]
			if !code[s.in.name] || slices.Contains(counters[i:s.end], 1) {
				i, gap = i+1, 0
				continue
			}
			if s.first > last+gap {
				first, ranges = s.first, append(ranges, fmt.Sprint(s.first))
			}
			i, last, gap = s.end, s.last, maxGap
			if last > first {
				ranges[len(ranges)-1] = fmt.Sprint(first, "-", last)
			}
		}
		if ranges != nil {
			unreached = append(unreached, control.PathFrom(dir, g.Env.GOMODCACHE, name)+":"+strings.Join(ranges, ", "))
		}
	}
	return unreached
}

// maxGap is how far apart two statements of one range may be, with none between them that ran.
const maxGap = 2

func (g *Graph) lockCode(ran reach.Coverage) map[string]bool {
	code := map[string]bool{}
	var add func(name string)
	add = func(name string) {
		if !code[name] {
			code[name] = true
			for _, included := range g.includes[name] {
				add(included)
			}
		}
	}
	for file, list := range g.statements {
		for i, counter := range ran[file] {
			if counter != 0 && i < len(list) {
				add(list[i].in.root)
			}
		}
	}
	return code
}
