// Command swap builds benchmarks that were written for sync twice: as they are, and with package pure
// in its place. The files of others are read where Go keeps them, and never kept here.
//
//	go run ./cmd/swap OUT FILE...
//
// makes OUT-sync.test and OUT-pure.test of one package's files. Start it in the bench folder, with OUT inside that.
package main

import (
	"bytes"
	"fmt"
	"go/ast"
	"go/format"
	"go/parser"
	"go/token"
	"log"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

func main() {
	if len(os.Args) < 3 {
		log.Fatal("usage: swap OUT FILE...")
	}
	for impl, syncPath := range map[string]string{
		"sync": "sync", "pure": "github.com/pysync/pysync/bench/internal/sync",
	} {
		if err := build(os.Args[1]+"-"+impl+".test", os.Args[2:], syncPath); err != nil {
			log.Fatal(err)
		}
	}
}

func build(binary string, files []string, syncPath string) error {
	// It is inside this module, so that it may import the swapped sync. The underscore keeps it out of "./...".
	scratch, err := os.MkdirTemp(filepath.Dir(binary), "_swapped")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch) //nolint:errcheck // it is only temporary
	for _, name := range files {
		text, err := rewrite(name, syncPath)
		if err != nil {
			return err
		}
		if err := os.WriteFile(filepath.Join(scratch, filepath.Base(name)), text, 0o600); err != nil {
			return err
		}
	}
	cmd := exec.Command("go", "test", "-c", "-vet=off", "-o", binary, "./"+scratch)
	cmd.Stderr = os.Stderr
	return cmd.Run()
}

// rewrite returns a file with syncPath in place of "sync". Of sync's own tests it keeps only the
// benchmarks of the public types, since the rest use what only that package may.
func rewrite(name, syncPath string) ([]byte, error) {
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, name, nil, 0)
	if err != nil {
		return nil, err
	}
	if file.Name.Name == "sync_test" {
		file.Decls = slices.DeleteFunc(file.Decls, func(d ast.Decl) bool {
			if f, ok := d.(*ast.FuncDecl); ok {
				return !strings.HasPrefix(strings.ToLower(f.Name.Name), "benchmark") ||
					strings.HasSuffix(f.Name.Name, "Semaphore")
			}
			return d.(*ast.GenDecl).Tok != token.IMPORT
		})
	}
	used := map[string]bool{}
	ast.Inspect(file, func(n ast.Node) bool {
		if selector, ok := n.(*ast.SelectorExpr); ok {
			used[fmt.Sprint(selector.X)] = true
		}
		return true
	})
	for _, d := range file.Decls {
		imports, ok := d.(*ast.GenDecl)
		if ok && imports.Tok == token.IMPORT {
			imports.Specs = slices.DeleteFunc(imports.Specs, func(s ast.Spec) bool {
				spec := s.(*ast.ImportSpec)
				imported := strings.Trim(spec.Path.Value, `"`)
				if imported == "sync" {
					spec.Path.Value = strconv.Quote(syncPath)
				}
				return spec.Name == nil && !used[path.Base(imported)]
			})
		}
	}
	if syncPath != "sync" {
		// Go inlines a type's methods only where the type's own package is imported, as it is by a user of pure.
		direct := &ast.ImportSpec{Name: ast.NewIdent("_"),
			Path: &ast.BasicLit{Kind: token.STRING, Value: `"github.com/pysync/pysync/pure"`}}
		file.Decls = slices.Insert(file.Decls, 0, ast.Decl(&ast.GenDecl{Tok: token.IMPORT, Specs: []ast.Spec{direct}}))
	}
	var text bytes.Buffer
	err = format.Node(&text, files, file)
	return text.Bytes(), err
}
