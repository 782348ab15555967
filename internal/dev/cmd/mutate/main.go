// Command mutate tests the checker. It makes mechanical one-line changes to temporary
// copies of CPython's files and of Go code, and says which check catches each. Run it
// at the top of the repository:
//
//	go run ./internal/dev/cmd/mutate [-families NAMES] [-n N | -all] [-only REGEXP] [-v]
//
// It exits with 1 if a mutant survives that survivors.txt does not account for, or if a
// family catches nothing, and with 2 if it could not run.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"maps"
	"math"
	"os"
	"os/signal"
	"regexp"
	"slices"
	"strings"

	"github.com/pysync/pysync/internal/check/common/child"
)

var (
	count   = flag.Int("n", 0, "try `N` mutants of each family, in place of its usual sample")
	all     = flag.Bool("all", false, "try every mutant")
	only    = flag.String("only", "", "try only mutants whose names match `REGEXP`")
	verbose = flag.Bool("v", false, "print what caught each mutant")
)

func main() {
	names := flag.String("families", strings.Join(slices.Sorted(maps.Keys(families)), ","), "try these `NAMES`")
	wrapped := flag.String("wrapped", "", "for the family wrappers' own use: check this `LIBRARY`")
	flag.Parse()
	if *wrapped != "" {
		child.Finish(checkWrapped(*wrapped, flag.Args()))
		return
	}
	if flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	picked := *only != "" || *count != 0
	if *all {
		*count = math.MaxInt
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	passed, err := run(ctx, strings.Split(*names, ","), picked)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "mutate:", err)
		os.Exit(2)
	}
	if !passed {
		os.Exit(1)
	}
}

// run tries the named families. picked says that the user has narrowed their mutants.
func run(ctx context.Context, names []string, picked bool) (passed bool, err error) {
	pattern, err := regexp.Compile(*only)
	if err != nil {
		return false, err
	}
	scratch, err := os.MkdirTemp("", "pysync-mutate-")
	if err != nil {
		return false, err
	}
	defer func() { _ = os.RemoveAll(scratch) }() // a leftover harms nothing
	r, err := newRunner(ctx, scratch)
	if err != nil {
		return false, err
	}

	tried, passed := false, true
	for _, name := range names {
		f, known := families[name]
		if !known {
			return false, fmt.Errorf("no family is called %q: -help lists them", name)
		}
		chosen := f.choose(r, pattern)
		if len(chosen) == 0 && (*only != "" || f.sample == 0) {
			continue
		}
		t, err := f.tryAll(ctx, r, chosen)
		if err != nil {
			return false, err
		}
		fmt.Printf("%s: %v\n", name, t)
		for _, complaint := range t.complaints(picked) {
			fmt.Printf("    FAILED: %s\n", complaint)
			passed = false
		}
		tried = true
	}
	if !tried {
		return false, errors.New("no mutant is chosen: see -only, -n and -all")
	}
	for _, entry := range r.known.unused(r.mutants) {
		fmt.Printf("note: survivors.txt has an entry that matches no mutant: %s\n", entry)
	}
	return passed, nil
}
