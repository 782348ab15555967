package mutate

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

var (
	goSwaps = map[token.Token]string{
		token.EQL: "!=", token.NEQ: "==", token.LSS: "<=", token.LEQ: "<", token.GTR: ">=", token.GEQ: ">",
		token.LAND: "||", token.LOR: "&&", token.ADD: "-", token.SUB: "+", token.OR: "&", token.AND_NOT: "&",
	}
	goNames = map[string]string{"true": "false", "false": "true", "locked": "parked", "parked": "locked"}
	// Panics for misuse, and notes to the race detector or to the report of hangs, are for the twin's own tests.
	goPanic = regexp.MustCompile(`^(misuse\.|panic\()`)
	goNote  = regexp.MustCompile(`^(defer )?(race\.|hang\.(Acquired|Released)|(rw\.)?note(Holder|Release))`)
)

const lineFile = "internal/core/line/line.go"

// InLine reports whether m changes code that only the twin as it ships runs.
func (m Mutant) InLine() bool { return m.Path == lineFile || m.Path == "pure/line.go" }

// OfTwin returns the mutants of the functions in pure, in its queues and in the line. The line's
// pause.go is left out: it only chooses the length of spins, and any delay is legitimate.
func OfTwin() ([]Mutant, error) {
	files, _ := filepath.Glob("pure/*.go") // the pattern is good
	return OfGo(append(files, "internal/core/waitq/waitq.go", lineFile)...)
}

// OfGo returns the mutants of the functions in those files, which are of the kinds Twin and Loop.
func OfGo(files ...string) ([]Mutant, error) {
	var mutants []Mutant
	for _, file := range files {
		if strings.HasSuffix(file, "_test.go") {
			continue
		}
		text, err := os.ReadFile(file)
		if err != nil {
			return nil, err
		}
		more, err := mutantsOfGo(filepath.ToSlash(file), text)
		if err != nil {
			return nil, err
		}
		mutants = append(mutants, more...)
	}
	return mutants, nil
}

type goMutator struct {
	path     string
	text     []byte
	file     *token.File
	function string
	seen     map[string]int
	mutants  []Mutant
}

func mutantsOfGo(path string, text []byte) ([]Mutant, error) {
	files := token.NewFileSet()
	tree, err := parser.ParseFile(files, path, text, parser.SkipObjectResolution)
	if err != nil {
		return nil, err
	}
	g := &goMutator{path: path, text: text, file: files.File(tree.Pos()), seen: map[string]int{}}
	for _, declaration := range tree.Decls {
		f, ok := declaration.(*ast.FuncDecl)
		if ok && f.Body != nil {
			g.function = f.Name.Name
			if f.Recv != nil {
				g.function = strings.TrimPrefix(types.ExprString(f.Recv.List[0].Type), "*") + "." + g.function
			}
			ast.Inspect(f.Body, g.visit)
			g.loops(f.Type, f.Body, new(int))
		}
	}
	return g.mutants, nil
}

func (g *goMutator) source(n ast.Node) string {
	return string(g.text[g.file.Offset(n.Pos()):g.file.Offset(n.End())])
}

// add makes the mutant in which the text from start to end, within n, is replaced.
func (g *goMutator) add(n ast.Node, start, end token.Pos, replacement, name string) {
	if g.file.Line(n.Pos()) != g.file.Line(n.End()) {
		return
	}
	key := fmt.Sprintf("%s `%s` %s", g.function, g.source(n), name)
	g.seen[key]++
	if g.seen[key] > 1 {
		key += fmt.Sprintf(" #%d", g.seen[key])
	}
	text := slices.Concat(g.text[:g.file.Offset(start)], []byte(replacement), g.text[g.file.Offset(end):])
	g.mutants = append(g.mutants, Mutant{Twin, key, g.path, g.file.Line(start), text, g.function})
}

func (g *goMutator) visit(n ast.Node) bool {
	var statements []ast.Stmt
	switch n := n.(type) {
	case *ast.BlockStmt:
		statements = n.List
	case *ast.CaseClause:
		if g.guards(n.Body) {
			return false
		}
		statements = n.Body
	case *ast.IfStmt:
		if g.guards(n.Body.List) && n.Init == nil && n.Else == nil {
			return false
		}
		g.add(n.Cond, n.Cond.Pos(), n.Cond.End(), "!("+g.source(n.Cond)+")", "negated")
	case *ast.ExprStmt, *ast.DeferStmt:
		return !g.unchecked(n)
	case *ast.AssignStmt:
		// "v, ok := load(), false" only declares ok for a later compare-and-swap.
		if n.Tok == token.DEFINE && len(n.Rhs) > 1 && g.source(n.Lhs[1]) == "ok" {
			return false
		}
	case *ast.BinaryExpr:
		swapped := goSwaps[n.Op]
		if swapped != "" {
			g.add(n, n.OpPos, n.OpPos+token.Pos(len(n.Op.String())), swapped, n.Op.String()+" → "+swapped)
		}
	case *ast.Ident:
		swapped := goNames[n.Name]
		if swapped != "" {
			g.add(n, n.Pos(), n.End(), swapped, "→ "+swapped)
		}
	}
	for _, s := range statements {
		if deletable(s) && !g.unchecked(s) {
			g.add(s, s.Pos(), s.End(), "", "deleted")
		}
	}
	return true
}

// loops makes each loop of a function return zero values on one of its turns. They are
// named by their order in the declaration, since their heads change often.
func (g *goMutator) loops(signature *ast.FuncType, body *ast.BlockStmt, count *int) {
	var zeros []string
	for i := 0; signature.Results != nil && i < len(signature.Results.List); i++ {
		field := signature.Results.List[i]
		zeros = append(zeros,
			slices.Repeat([]string{"*new(" + g.source(field.Type) + ")"}, max(len(field.Names), 1))...)
	}
	ast.Inspect(body, func(n ast.Node) bool {
		switch n := n.(type) {
		case *ast.FuncLit:
			g.loops(n.Type, n.Body, count)
			return false
		case *ast.ForStmt:
			*count++
			start, inside := g.file.Offset(n.Pos()), g.file.Offset(n.Body.Lbrace)+1
			for _, turn := range turns {
				text := fmt.Appendf(nil, "%sturn_ := 0; %s if turn_++; turn_ == %d { return %s };%s",
					g.text[:start], g.text[start:inside], turn, strings.Join(zeros, ", "), g.text[inside:])
				name := fmt.Sprintf("%s loop %d gives up on turn %d", g.function, *count, turn)
				g.mutants = append(g.mutants, Mutant{Loop, name, g.path, g.file.Line(n.Pos()), text, g.function})
			}
		}
		return true
	})
}

func deletable(s ast.Stmt) bool {
	switch s := s.(type) {
	case *ast.AssignStmt:
		return s.Tok != token.DEFINE
	case *ast.ExprStmt, *ast.IncDecStmt, *ast.BranchStmt, *ast.DeferStmt:
		return true
	}
	return false
}

func (g *goMutator) unchecked(s ast.Node) bool { return goNote.MatchString(g.source(s)) || g.panics(s) }

func (g *goMutator) panics(s ast.Node) bool { return goPanic.MatchString(g.source(s)) }

// guards reports whether body is there to end in a panic, or only has a note.
func (g *goMutator) guards(body []ast.Stmt) bool {
	return len(body) > 0 && g.panics(body[len(body)-1]) || len(body) == 1 && g.unchecked(body[0])
}
