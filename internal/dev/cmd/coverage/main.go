// Command coverage checks with gcov that the lock-step search takes every line
// and branch of CPython's three files, but for those that docs/search-model.md lists.
// Run it at the top of the repository:
//
//	go run -tags pysync_explore ./internal/dev/cmd/coverage
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"strconv"

	"github.com/pysync/pysync/cpython"
	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/lockstep/explore"
	"github.com/pysync/pysync/internal/check/lockstep/worker"
)

const (
	manual     = "docs/search-model.md"
	workerWord = "worker"
)

func main() {
	var complaints []string
	var err error
	switch {
	case len(os.Args) == 2 && os.Args[1] == workerWord:
		err = worker.Serve()
	case len(os.Args) > 1:
		err = errors.New("no arguments are expected")
	default:
		ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
		complaints, err = check(ctx)
		stop()
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "coverage:", err)
		os.Exit(2)
	}
	for _, complaint := range complaints {
		fmt.Println(complaint)
	}
	if len(complaints) > 0 {
		os.Exit(1)
	}
}

func check(ctx context.Context) ([]string, error) {
	if !worker.BuiltIn {
		return nil, errors.New("it needs -tags pysync_explore, on Linux or macOS")
	}
	text, err := os.ReadFile(manual)
	if err != nil {
		return nil, err
	}
	// The list goes by line number, so no other release will do.
	source, err := cpython.Fetch(ctx, cpython.Options{Release: cpython.Reference().Version, Progress: os.Stderr})
	if err != nil {
		return nil, err
	}
	scratch, err := os.MkdirTemp("", "pysync-coverage-")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(scratch) }() // a leftover harms nothing
	taken := coverage{}
	for _, spin := range []bool{true, false} {
		if err := measure(ctx, source.Dir, filepath.Join(scratch, strconv.FormatBool(spin)), spin, taken); err != nil {
			return nil, err
		}
	}
	fmt.Print(taken.summary())
	complaints := compare(taken.gaps(), exceptions(string(text)))
	if len(complaints) == 0 {
		fmt.Printf("all the rest is listed in %s\n", manual)
	}
	return complaints, nil
}

// measure searches with one build, and adds what it takes to taken. It leaves out
// the large programs, which can only add to that.
func measure(ctx context.Context, source, dir string, spin bool, taken coverage) error {
	self, err := os.Executable()
	// The counts go to dir, and not to the folder in which the library was compiled.
	if err := errors.Join(err, os.Setenv("GCOV_PREFIX", dir), os.Setenv("GCOV_PREFIX_STRIP", "99")); err != nil {
		return err
	}
	flags := []string{"-O0", "--coverage", "-DEXPLORE_COVERAGE"}
	report, err := explore.Run(ctx, explore.Options{
		Source: source, CFlags: flags, Worker: []string{self, workerWord}, Preemptions: 2, Passes: explore.WithoutOrders, WithoutShipped: true,
		Filter: func(p *program.Program) bool { return p.Spin == spin && !p.Mixed && p.Sides()&program.C != 0 },
	})
	if err != nil {
		return err
	}
	if report.Result != explore.Complete {
		return fmt.Errorf("the search's result is %q: see \"pysync explore\"", report.Result)
	}
	library, err := explore.Build(ctx, source, spin, flags)
	if err != nil {
		return err
	}
	output, err := runGcov(ctx, filepath.Dir(library.Path), dir)
	if err != nil {
		return err
	}
	return taken.add(output)
}
