package main

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"regexp"
	"runtime"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/pysync/pysync/internal/dev/mutate"
)

// A family is a set of mutants, and the check that must catch them.
type family struct {
	kind   mutate.Kind // of its mutants
	sample int         // how many a run with no flags tries
	serial bool        // its check races real threads, which need the processors to themselves
	// try builds the trial's mutant with trial.build, and checks it.
	try func(context.Context, trial) (outcome, error)
}

var families = map[string]family{
	"c":        {mutate.C, 40, false, trySearch},
	"loops":    {mutate.Loop, 6, false, trySearch},
	"orders":   {mutate.Order, 12, false, trySearch},
	"twin":     {mutate.Twin, 30, false, trySearch},
	"conform":  {mutate.C, 4, true, tryLayers},
	"splits":   {mutate.Split, 0, true, tryLayers}, // a test of the command tries some
	"wrappers": {mutate.C, 2, true, tryWrapped},
	"lockers":  {ofLockers, 12, false, tryLocker},
}

// An outcome is what a check made of a mutant.
type outcome struct {
	caught bool
	detail string
	// layers says, of each of conform's that was tried, whether it caught the mutant.
	layers map[string]bool
	// mayMiss says that this check does not claim to catch the mutant.
	mayMiss bool
}

// choose samples by the hashes of the names, so that an edit changes little of the choice.
func (f family) choose(r *runner, pattern *regexp.Regexp) []mutate.Mutant {
	mutants := slices.DeleteFunc(slices.Clone(r.mutants), func(m mutate.Mutant) bool {
		return m.Kind != f.kind || r.known.find(m.Name) == outside || !pattern.MatchString(m.Name)
	})
	slices.SortStableFunc(mutants, func(a, b mutate.Mutant) int {
		x, y := sha256.Sum256([]byte(a.Name)), sha256.Sum256([]byte(b.Name))
		return bytes.Compare(x[:], y[:])
	})
	return mutants[:min(len(mutants), cmp.Or(*count, f.sample))]
}

func (f family) tryAll(ctx context.Context, r *runner, mutants []mutate.Mutant) (*tally, error) {
	var mu sync.Mutex
	t := &tally{map[verdict]int{}, map[string]int{}, map[string]int{}}
	r.chosen = mutants
	trials, ctx := errgroup.WithContext(ctx)
	trials.SetLimit(runtime.GOMAXPROCS(0))
	if f.serial {
		trials.SetLimit(1)
	}
	for _, m := range mutants {
		trials.Go(func() error {
			v, o, err := f.judge(ctx, r, m)
			if err != nil {
				return fmt.Errorf("%s: %w", m.Name, err)
			}
			mu.Lock()
			defer mu.Unlock()
			t.add(v, o)
			if *verbose || v == survived || v == wronglyListed {
				fmt.Printf("%s: %s\n    %s:%d  %s\n", v, m.Name, m.Path, m.Line, o.detail)
			}
			return nil
		})
	}
	return t, trials.Wait()
}

func (f family) judge(ctx context.Context, r *runner, m mutate.Mutant) (verdict, outcome, error) {
	dir, err := os.MkdirTemp(r.scratch, "mutant-")
	if err != nil {
		return "", outcome{}, err
	}
	defer func() { _ = os.RemoveAll(dir) }() // it goes with the scratch folder at the latest
	isArgued := r.known.find(m.Name) == argued
	o, err := f.try(ctx, trial{r, m, dir, isArgued})
	switch {
	case errors.Is(err, errInvalid):
		return invalid, o, nil
	case o.caught && isArgued:
		return wronglyListed, o, err
	case o.caught:
		return caught, o, err
	case isArgued:
		return equivalent, o, err
	case o.mayMiss:
		return missed, o, err
	}
	return survived, o, err
}
