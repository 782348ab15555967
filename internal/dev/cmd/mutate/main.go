// Command mutate tests the lock-step search. It makes mechanical one-line changes
// to temporary copies of CPython's files and of the twin, and fails if the search
// misses one that survivors.txt does not account for. Run it at the top of the
// repository:
//
//	go run ./internal/dev/cmd/mutate [-c N] [-loops N] [-orders N] [-twin N] [-all] [-only REGEXP] [-v]
//
// With -splits it measures "pysync conform" instead, on races planted in lock.c.
package main

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"maps"
	"os"
	"os/signal"
	"regexp"
	"runtime"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/pysync/pysync/internal/dev/mutate"
)

var (
	counts = map[mutate.Family]*int{
		mutate.C:     flag.Int("c", 40, "how many mutants of the C to try"),
		mutate.Loop:  flag.Int("loops", 6, "how many mutants of a loop's later turns to try"),
		mutate.Order: flag.Int("orders", 12, "how many mutants that weaken a memory order of the C to try"),
		mutate.Twin:  flag.Int("twin", 30, "how many mutants of the twin to try"),
	}
	all     = flag.Bool("all", false, "try every mutant")
	verbose = flag.Bool("v", false, "print what caught each mutant")
	only    = flag.String("only", "", "try only mutants whose names match `REGEXP`")
	command = flag.String("splits", "", "try the split atomics instead, under the conform of the pysync at `PATH`")
	runs    = flag.Int("runs", 10, "how often conform runs on each split")
)

func main() {
	if flag.Parse(); flag.NArg() > 0 || *runs < 1 {
		flag.Usage()
		os.Exit(2)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	passed, err := run(ctx)
	if stop(); err != nil {
		fmt.Fprintln(os.Stderr, "mutate:", err)
		os.Exit(2)
	}
	if !passed {
		os.Exit(1)
	}
}

func run(ctx context.Context) (passed bool, err error) {
	known, err := parseSurvivors(survivorsText)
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
	chosen, err := choose(ctx, r.source, known)
	if err != nil {
		return false, err
	}
	if len(chosen) == 0 {
		return false, errors.New("no mutant is chosen")
	}

	var mu sync.Mutex
	tally := map[mutate.Family]map[verdict]int{mutate.C: {}, mutate.Loop: {}, mutate.Order: {}, mutate.Split: {}, mutate.Twin: {}}
	trials, ctx := errgroup.WithContext(ctx)
	if trials.SetLimit(runtime.GOMAXPROCS(0)); *command != "" {
		trials.SetLimit(1) // a race needs the processors to itself
	}
	for _, m := range chosen {
		trials.Go(func() error {
			v, detail, err := r.try(ctx, m, known.find(m.Name))
			if err != nil {
				return fmt.Errorf("%s: %w", m.Name, err)
			}
			mu.Lock()
			defer mu.Unlock()
			if tally[m.Family][v]++; *verbose || v == survived || v == wronglyListed {
				fmt.Printf("%s: %s\n    %s:%d  %s\n", v, m.Name, m.Path, m.Line, detail)
			}
			return nil
		})
	}
	if err := trials.Wait(); err != nil {
		return false, err
	}
	passed = true
	for _, family := range slices.Sorted(maps.Keys(tally)) {
		t := tally[family]
		if len(t) == 0 {
			continue
		}
		fmt.Printf("%-7s %d caught, %d argued equivalent or harmless, %d survived, %d wrongly listed; %d more do not compile\n",
			family+":", t[caught], t[equivalent], t[survived], t[wronglyListed], t[invalid])
		passed = passed && t[survived]+t[wronglyListed] == 0
	}
	return passed, nil
}

// choose samples each family by the hashes of its names, so that an edit to the
// twin changes little of the choice.
func choose(ctx context.Context, source string, known survivors) (chosen []mutate.Mutant, err error) {
	pattern, err := regexp.Compile(*only)
	if err != nil {
		return nil, err
	}
	unwanted := func(m mutate.Mutant) bool { return known.find(m.Name) == outside || !pattern.MatchString(m.Name) }
	if *command != "" {
		chosen, err = mutate.Splits(source)
		return slices.DeleteFunc(chosen, unwanted), err
	}
	active, errActive := activeLines(ctx, source)
	inC, errC := mutate.OfC(source)
	weakened, errOrders := mutate.Orders(source)
	inTwin, errTwin := mutate.OfTwin()
	if err := errors.Join(errActive, errC, errOrders, errTwin); err != nil {
		return nil, err
	}
	mutants := append(slices.DeleteFunc(append(inC, weakened...), func(m mutate.Mutant) bool { return !active[fmt.Sprint(m.Path, m.Line)] }), inTwin...)
	for _, entry := range known.unused(mutants) {
		fmt.Printf("note: survivors.txt has an entry that matches no mutant: %s\n", entry)
	}
	hash := func(m mutate.Mutant) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(m.Name))) }
	slices.SortStableFunc(mutants, func(a, b mutate.Mutant) int { return cmp.Compare(hash(a), hash(b)) })
	for _, m := range slices.DeleteFunc(mutants, unwanted) {
		if *counts[m.Family]--; *all || *counts[m.Family] >= 0 {
			chosen = append(chosen, m)
		}
	}
	return chosen, nil
}
