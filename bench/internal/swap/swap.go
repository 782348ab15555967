// Package swap builds benchmarks that were written for sync twice: as they are, and with
// package pure in its place. The files of others are read where Go keeps them, and never kept here.
package swap

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"go/ast"
	"go/format"
	"go/parser"
	"go/token"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// A Suite is the benchmarks of one package.
type Suite struct {
	Name       string
	Benchmarks []string // those that are run, without "Benchmark"

	from  string // a package, or a module with its version
	files string // patterns within its folder
}

// Suites has them all.
var Suites = []Suite{
	{"Jobs", strings.Fields(`ShardedMap ShardedMapOneProc ShardedMapManyProcs Transfers TransfersManyProcs Statistics
		CacheOnlyRead CacheMostlyRead Logger SleepingHolder Queue QueueOneProc Bursts`), "./jobs", "*.go"},
	{"GoSync", strings.Fields(`MutexUncontended Mutex MutexSlack MutexWork MutexWorkSlack MutexNoSpin MutexSpin
		RWMutexUncontended RWMutexWrite100 RWMutexWrite10 RWMutexWorkWrite100 RWMutexWorkWrite10 Cond1 Cond2 Cond4 Cond8 Cond16 Cond32
		WaitGroupUncontended WaitGroupAddDone WaitGroupAddDoneWork WaitGroupWait WaitGroupWaitWork WaitGroupActuallyWait`),
		"sync", "*mutex_test.go cond_test.go waitgroup_test.go"},
	{"GoCache", strings.Fields("CacheGetNotExpiring CacheGetConcurrentNotExpiring CacheSetDelete"),
		"github.com/patrickmn/go-cache@v2.1.0+incompatible", "cache.go cache_test.go"},
	{"ConcurrentMap", strings.Fields("MultiInsertSame MultiGetSetDifferent_32_Shard MultiGetSetBlock_32_Shard"),
		"github.com/orcaman/concurrent-map/v2@v2.0.1", "*.go"},
}

// Impls has the import path that stands for "sync" in each build.
var Impls = map[string]string{"sync": "sync", "pure": "github.com/pysync/pysync/bench/internal/swap/sync"}

// Binary returns where Build puts the test binary.
func (s Suite) Binary(out, impl string) string { return filepath.Join(out, s.Name+"-"+impl+".test") }

// Build makes the binary for each of Impls. It needs the bench module as working directory.
func (s Suite) Build(ctx context.Context, out string) error {
	names, err := s.sources(ctx)
	if err != nil {
		return err
	}
	scratch, err := os.MkdirTemp("", "pysync-swap-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch) //nolint:errcheck // it is only temporary
	// The package is only in the overlay, inside this module so that it may import the swapped sync.
	const virtual = "./internal/swap/built"
	for impl, syncPath := range Impls {
		replace := map[string]string{}
		for _, name := range names {
			text, err := rewrite(name, syncPath)
			copied := filepath.Join(scratch, filepath.Base(name))
			if err == nil {
				err = os.WriteFile(copied, text, 0o600)
			}
			if err != nil {
				return err
			}
			replace[path.Join(virtual, filepath.Base(name))] = copied
		}
		overlay, _ := json.Marshal(map[string]any{"Replace": replace}) // it is plain data
		if err := os.WriteFile(filepath.Join(scratch, "overlay.json"), overlay, 0o600); err != nil {
			return err
		}
		if _, err := goCommand(ctx, "test", "-c", "-vet=off", "-overlay", filepath.Join(scratch, "overlay.json"), "-o", s.Binary(out, impl), virtual); err != nil {
			return fmt.Errorf("building %s for %s: %w", s.Name, impl, err)
		}
	}
	return nil
}

func (s Suite) sources(ctx context.Context) (names []string, err error) {
	args := []string{"list", "-json", s.from}
	if strings.Contains(s.from, "@") {
		args = []string{"mod", "download", "-json", s.from}
	}
	var found struct{ Dir string }
	text, err := goCommand(ctx, args...)
	if err == nil {
		err = json.Unmarshal(text, &found)
	}
	if err != nil {
		return nil, fmt.Errorf("finding %s: %w", s.from, err)
	}
	entries, err := os.ReadDir(found.Dir)
	for _, entry := range entries {
		for pattern := range strings.FieldsSeq(s.files) {
			if ok, _ := path.Match(pattern, entry.Name()); ok { // the patterns are sound
				names = append(names, filepath.Join(found.Dir, entry.Name()))
			}
		}
	}
	return names, err
}

func goCommand(ctx context.Context, args ...string) ([]byte, error) {
	var complaint bytes.Buffer
	cmd := exec.CommandContext(ctx, "go", args...)
	cmd.Stderr = &complaint
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%w\n%s%s", err, out, &complaint)
	}
	return out, nil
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
				return !strings.HasPrefix(strings.ToLower(f.Name.Name), "benchmark") || strings.HasSuffix(f.Name.Name, "Semaphore")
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
		if imports, ok := d.(*ast.GenDecl); ok && imports.Tok == token.IMPORT {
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
		direct := &ast.ImportSpec{Name: ast.NewIdent("_"), Path: &ast.BasicLit{Kind: token.STRING, Value: `"github.com/pysync/pysync/pure"`}}
		file.Decls = slices.Insert(file.Decls, 0, ast.Decl(&ast.GenDecl{Tok: token.IMPORT, Specs: []ast.Spec{direct}}))
	}
	var text bytes.Buffer
	err = format.Node(&text, files, file)
	return text.Bytes(), err
}
