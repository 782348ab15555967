package main

import (
	"context"
	"flag"
	"fmt"
	"slices"

	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/dev/mutate"
)

// "pysync conform" must reject each of these races in 9 runs of 10, unless the search finds
// no fault in it either. A test of the command tries some, so the usual sample has none.
func init() {
	families[string(mutate.Split)] = &family{serial: true, mutants: ofKind(mutate.Split), try: trySplit}
}

var runs = flag.Uint("runs", 10, "how often conform runs on each split")

func trySplit(ctx context.Context, t trial) (o outcome, err error) {
	library, source, err := t.library(ctx)
	if err != nil {
		return o, err
	}
	kind, programs := t.Lock()
	var tries, rejections uint
	for ; tries < *runs && 10*(tries-rejections) <= *runs; tries++ {
		// The steps of its own kind of lock are a part of the whole run, and quicker.
		report, err := t.conform(ctx, library, "--only", "steps/"+kind)
		if err == nil && report.Agree() {
			report, err = t.conform(ctx, library)
		}
		if err != nil {
			return o, err
		}
		if !report.Agree() {
			rejections++
			o.detail = fmt.Sprintf("%s (%s)", report.Findings[0].Layer, report.Findings[0].Name)
		}
	}
	o.detail = fmt.Sprintf("%d runs of %d: %s", rejections, tries, o.detail)
	o.caught = rejections > 0 && 10*rejections >= 9**runs
	if o.caught {
		return o, nil
	}
	// Every mutant takes other steps than the twin, which explore calls a difference.
	type finding struct{ Class string }
	var search struct{ Findings []finding }
	err = t.pysync(ctx, nil, &search, []string{"explore", "--json", "--only", programs, "--cpython", source})
	o.mayMiss = !slices.ContainsFunc(search.Findings, func(f finding) bool { return f.Class != fault.Difference })
	return o, err
}
