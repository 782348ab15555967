package search

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// All the mutants are in one build, and a variable says which is alive.
const mutantSupport = `package outsider

import "example.com/outsider/parking"

type word[T any] interface {
	Load() T
	Store(T)
}

func mutatedCompareAndSwap[T comparable](at string, w interface{ word[T]; CompareAndSwap(T, T) bool }, old, v T) bool {
	if parking.Mutant != at+"-split" && parking.Mutant != at+"-store" {
		return w.CompareAndSwap(old, v)
	}
	if parking.Mutant == at+"-split" && w.Load() != old {
		return false
	}
	w.Store(v)
	return true
}

func mutated(at string, w word[uint32], original func(uint32) uint32, v uint32,
	next func(old uint32) uint32) (old uint32, ok bool) {
	if parking.Mutant == at+"-split" {
		old = w.Load()
	} else if parking.Mutant != at+"-store" {
		return original(v), false
	}
	w.Store(next(old))
	return old, true
}

func mutatedSwap(at string, w interface{ word[uint32]; Swap(uint32) uint32 }, v uint32) uint32 {
	old, _ := mutated(at, w, w.Swap, v, func(uint32) uint32 { return v })
	return old
}

func mutatedAdd(at string, w interface{ word[uint32]; Add(uint32) uint32 }, v uint32) uint32 {
	result, alive := mutated(at, w, w.Add, v, func(old uint32) uint32 { return old + v })
	if alive {
		return result + v
	}
	return result
}
`

const mutantTest = `package outsider_test

import (
	"testing"

	"example.com/outsider/parking"
	"github.com/pysync/pysync/conformance"
)

func TestMutants(t *testing.T) {
	programs := %#v
	for _, m := range %#v {
		t.Run(m[0], func(t *testing.T) {
			parking.Mutant = m[0]
			conformance.Test(t, port(), conformance.Options{Only: programs[m[1]]})
		})
	}
}
`

// Each program is searched in a process of its own, so what these few find, the whole
// search finds too.
var programs = map[string][]string{
	"mutex":       {"search/mutex/two", "search/mutex/passed-on"},
	"event":       {"search/event/two", "search/event/two-notifiers"},
	"once":        {"search/once/two"},
	"rwmutex":     {"search/rw/two"},
	"seqlock":     {"search/seq/two"},
	"raw-mutex":   {"search/raw/two"},
	"parking-lot": {"search/park/8-bit", "search/park/timed", "search/park/all"},
}

var families = map[string]string{
	"Mutex": "mutex", "Event": "event", "Once": "once", "RWMutex": "rwmutex", "SeqLock": "seqlock",
	"RawMutex": "raw-mutex",
}

// mutate returns the port's files with a switch at each read-modify-write, and the
// name and kind of lock of each mutant.
func mutate(t *testing.T) (files map[string]string, mutants [][2]string) {
	files = map[string]string{"mutants.go": mutantSupport}
	paths, err := filepath.Glob(outsider + "/*.go")
	require.NoError(t, err)
	for _, path := range slices.DeleteFunc(paths,
		func(path string) bool { return strings.HasSuffix(path, "_test.go") }) {
		fset, text, name := token.NewFileSet(), read(t, path), filepath.Base(path)
		tree, err := parser.ParseFile(fset, name, text, 0)
		require.NoError(t, err)
		done := 0
		ast.PreorderStack(tree, nil, func(n ast.Node, stack []ast.Node) bool {
			call, ok := n.(*ast.CallExpr)
			if !ok {
				return true
			}
			method, ok := call.Fun.(*ast.SelectorExpr)
			if !ok || !slices.Contains([]string{"CompareAndSwap", "Swap", "Add"}, method.Sel.Name) {
				return true
			}
			_, isField := method.X.(*ast.SelectorExpr)
			if isField { // and so not a time
				at := fmt.Sprint(name, ":", fset.Position(call.Pos()).Line)
				word := text[method.Pos()-1 : method.X.End()-1]
				files[name] += fmt.Sprintf("%smutated%s(%q, &%s, ", text[done:call.Pos()-1], method.Sel.Name, at, word)
				done = int(call.Lparen)
				family := families[stack[1].(*ast.FuncDecl).Recv.List[0].Type.(*ast.StarExpr).X.(*ast.Ident).Name]
				mutants = append(mutants, [2]string{at + "-split", family}, [2]string{at + "-store", family})
			}
			return true
		})
		files[name] += text[done:]
	}
	return files, mutants
}

// plant adds the races that are no read-modify-write.
func plant(t *testing.T, files map[string]string) [][2]string {
	text := read(t, outsider, "parking/parking.go") + "\nvar Mutant string\n"
	for old, mutated := range map[string]string{
		"b.mu.Lock()\n\tif !unchanged() {": `early := Mutant == "park-checks-early" && unchanged(); b.mu.Lock()` +
			"\n\tif !early && !unchanged() {",
		"s.claimed = true":     `s.claimed = Mutant != "all-unmarked"`,
		"first.claimed = true": `first.claimed = Mutant != "one-unmarked"`,
	} {
		require.Equal(t, 1, strings.Count(text, "\t"+old), old)
		text = strings.Replace(text, "\t"+old, "\t"+mutated, 1)
	}
	files["parking/parking.go"] = text
	return [][2]string{
		{"park-checks-early", "parking-lot"}, {"all-unmarked", "parking-lot"}, {"one-unmarked", "parking-lot"},
	}
}

func TestEveryMutantIsFound(t *testing.T) {
	needSearch(t)
	files, mechanical := mutate(t)
	require.Len(t, mechanical, 34)
	mutants := append(plant(t, files), mechanical...)
	files["mutants_test.go"] = fmt.Sprintf(mutantTest, programs, append(mutants, [2]string{"none", "mutex"}))
	r := pysyncTest(t, outsider, []string{"GOMAXPROCS=1"}, overlayOf(t, files), "-run", "TestMutants")
	assert.Equal(t, 1, r.code)
	verdicts := r.verdicts()
	assert.Regexp(t, "^AGREE", verdicts["TestMutants/none"], "the switches themselves must do no harm")
	for _, m := range mutants {
		assert.Regexp(t, "^DIFFERENT: "+m[1]+"/", verdicts["TestMutants/"+m[0]], m[0])
	}
}
