// Command mutate tests the lock-step search. It makes mechanical one-line changes
// to temporary copies of CPython's files and of the twin, and fails if the search
// misses one that survivors.txt does not account for. Run it at the top of the
// repository:
//
//	go run ./internal/dev/cmd/mutate [-c N] [-orders N] [-twin N] [-all] [-only REGEXP] [-v]
package main

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"regexp"
	"runtime"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"
)

// A mutant is a file with one line changed.
type mutant struct {
	inC     bool
	weakens bool // a memory order of the C, so only that pass can catch it

	path string // slash-separated, from the top of CPython or of this repository
	line int
	text []byte // of the whole file

	// key names the change. It has no line number in the twin, whose lines move.
	key string
}

// family is the line of the summary that counts m.
func (m mutant) family() string {
	switch {
	case m.weakens:
		return "orders"
	case m.inC:
		return "C"
	}
	return "twin"
}

type options struct {
	inC, inTwin int
	orders      int
	all         bool
	verbose     bool
	only        *regexp.Regexp
}

func main() {
	opts := options{only: regexp.MustCompile("")}
	flag.IntVar(&opts.inC, "c", 40, "how many mutants of the C to try")
	flag.IntVar(&opts.orders, "orders", 12, "how many mutants that weaken a memory order of the C to try")
	flag.IntVar(&opts.inTwin, "twin", 30, "how many mutants of the twin to try")
	flag.BoolVar(&opts.all, "all", false, "try every mutant")
	flag.BoolVar(&opts.verbose, "v", false, "print what caught each mutant")
	flag.Func("only", "try only mutants whose names match `REGEXP`", func(pattern string) (err error) {
		opts.only, err = regexp.Compile(pattern)
		return err
	})
	if flag.Parse(); flag.NArg() > 0 || opts.inC < 0 || opts.orders < 0 || opts.inTwin < 0 {
		flag.Usage()
		os.Exit(2)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	passed, err := run(ctx, opts)
	if stop(); err != nil {
		fmt.Fprintln(os.Stderr, "mutate:", err)
		os.Exit(2)
	}
	if !passed {
		os.Exit(1)
	}
}

func run(ctx context.Context, opts options) (passed bool, err error) {
	known, err := parseSurvivors(survivorsText)
	if err != nil {
		return false, err
	}
	scratch, err := os.MkdirTemp("", "pysync-mutate-")
	if err != nil {
		return false, err
	}
	defer func() { _ = os.RemoveAll(scratch) }() // a leftover harms nothing
	lab, err := newLab(ctx, scratch)
	if err != nil {
		return false, err
	}
	active, err := activeLines(ctx, lab.source)
	if err != nil {
		return false, err
	}
	weakened, err := orderMutants(lab.source, active)
	if err != nil {
		return false, err
	}
	inC, err := cMutants(lab.source, active)
	if err != nil {
		return false, err
	}
	inTwin, err := twinMutants()
	if err != nil {
		return false, err
	}
	for _, pattern := range known.unused(slices.Concat(inC, weakened, inTwin)) {
		fmt.Printf("note: survivors.txt has an entry that matches no mutant: %s\n", pattern)
	}
	chosen := slices.Concat(
		sample(inC, opts.inC, known, opts), sample(weakened, opts.orders, known, opts), sample(inTwin, opts.inTwin, known, opts))
	if len(chosen) == 0 {
		return false, errors.New("no mutant is chosen")
	}

	var mu sync.Mutex
	tally := map[string]map[verdict]int{"C": {}, "orders": {}, "twin": {}}
	trials, ctx := errgroup.WithContext(ctx)
	trials.SetLimit(runtime.GOMAXPROCS(0))
	for _, m := range chosen {
		trials.Go(func() error {
			v, detail, err := lab.try(ctx, m, known.find(m.key))
			if err != nil {
				return fmt.Errorf("%s: %w", m.key, err)
			}
			mu.Lock()
			defer mu.Unlock()
			if tally[m.family()][v]++; opts.verbose || v == survived || v == misfiled {
				fmt.Printf("%s: %s\n    %s:%d  %s\n", v, m.key, m.path, m.line, detail)
			}
			return nil
		})
	}
	if err := trials.Wait(); err != nil {
		return false, err
	}
	passed = true
	for _, family := range []string{"C", "orders", "twin"} {
		t := tally[family]
		fmt.Printf("%-7s %d caught, %d argued equivalent or harmless, %d survived, %d wrongly listed; %d more do not compile\n",
			family+":", t[caught], t[equivalent], t[survived], t[misfiled], t[invalid])
		passed = passed && t[survived]+t[misfiled] == 0
	}
	return passed, nil
}

// sample chooses n mutants by the hashes of their keys, so that an edit to the
// twin changes little of the choice.
func sample(mutants []mutant, n int, known survivors, opts options) []mutant {
	mutants = slices.DeleteFunc(mutants, func(m mutant) bool {
		return known.find(m.key) == outside || !opts.only.MatchString(m.key)
	})
	if opts.all {
		return mutants
	}
	hash := func(m mutant) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(m.key))) }
	slices.SortStableFunc(mutants, func(a, b mutant) int { return cmp.Compare(hash(a), hash(b)) })
	return mutants[:min(n, len(mutants))]
}
