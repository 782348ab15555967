package pure_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// The search of every state reads the stacks, the locks and the waiters' records. It would
// overlook any other variable that a lock call changes, so a new one belongs in twinside's list.
func TestTheSearchKnowsEveryVariable(t *testing.T) {
	var names []string
	for _, folder := range []string{".", "../internal/core/waitq"} {
		files, err := filepath.Glob(folder + "/*.go")
		require.NoError(t, err)
		for _, name := range files {
			file, err := parser.ParseFile(token.NewFileSet(), name, nil, 0)
			require.NoError(t, err)
			for _, decl := range file.Decls {
				vars, ok := decl.(*ast.GenDecl)
				if ok && vars.Tok == token.VAR && !strings.HasSuffix(name, "_test.go") {
					for _, spec := range vars.Specs {
						for _, ident := range spec.(*ast.ValueSpec).Names {
							names = append(names, ident.Name)
						}
					}
				}
			}
		}
	}
	state, pools := []string{"Stalled", "Lot"}, []string{"rawWaiters", "pool"}
	unchanged := []string{"keepOnHeap", "lastIdent"}
	assert.ElementsMatch(t, append(append(state, pools...), unchanged...), names)
}
