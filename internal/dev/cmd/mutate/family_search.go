package main

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/lockstep/explore"
	"github.com/pysync/pysync/internal/check/lockstep/worker"
	"github.com/pysync/pysync/internal/core/version"
	"github.com/pysync/pysync/internal/dev/mutate"
	"github.com/pysync/pysync/internal/dev/rebuild"
)

// A mutant that reads an unset variable must do the same on every run.
var cFlags = []string{"-O0", "-ftrivial-auto-var-init=pattern"}

// A stage is one search for a mutant.
type stage struct {
	preemptions int
	depth       explore.Depth
	mixed       bool
	later       bool // against a reconstruction of 3.15, for the twin's code that 3.13 does not reach
	own         bool // only the programs for the mutant's kind of lock
}

// The stages go from cheap to dear, and stop at the first finding.
var stages = []stage{{preemptions: 1}, {preemptions: 1, later: true}, {preemptions: 2}, {preemptions: 2, mixed: true}}

// A later turn of a loop may take more preemptions, or more threads.
var loopStages = []stage{
	{preemptions: 1, own: true},
	{preemptions: 2, depth: explore.Budgeted, own: true, mixed: true},
	{preemptions: 2, depth: explore.Budgeted, own: true},
	{preemptions: 2, depth: explore.Budgeted, mixed: true},
	{preemptions: 2, depth: explore.Budgeted},
}

// trySearch has the lock-step search look for the mutant.
func trySearch(ctx context.Context, t trial) (outcome, error) {
	original, mutated, err := t.searchOptions(ctx)
	if err != nil {
		return outcome{}, err
	}
	plan := stages
	if t.Kind == mutate.Loop {
		plan = loopStages
	}
	for _, stage := range plan {
		if stage.mixed && (t.Kind == mutate.Order || t.InLine()) || stage.later && (t.InC() || t.InLine()) {
			continue // their passes leave those programs out, and only the twin has later versions
		}
		original, opts := original, mutated
		if stage.later {
			later, err := once(t.runner, "later", t.laterTree)
			if err != nil {
				return outcome{}, err
			}
			original.Source, opts.Source = later, later
			opts.Passes |= explore.WithoutShipped
			original.Passes = opts.Passes
		}
		opts.Preemptions, original.Preemptions = stage.preemptions, stage.preemptions
		opts.Depth, original.Depth = stage.depth, stage.depth
		opts.Filter = func(p *program.Program) bool { return stage.runs(p, t.Mutant) }
		if stage.own && opts.Check() != nil {
			continue // it has none
		}
		report, err := explore.Run(ctx, opts)
		switch {
		case err != nil:
			return outcome{}, err
		case report.Result == explore.Different:
			f := report.Findings[0]
			return outcome{caught: true, detail: f.Program + ": " + f.Summary},
				t.checkOriginal(ctx, original, f.Program)
		case report.Result != explore.Complete:
			return outcome{}, errors.New("the search was cut short")
		case t.argued:
			return outcome{}, nil
		}
	}
	return outcome{}, nil
}

// runs reports whether s searches p for m.
func (s stage) runs(p *program.Program, m mutate.Mutant) bool {
	_, own := m.Lock()
	switch {
	case s.own && (!strings.Contains(p.Name, own) || p.Mixed && !p.IsRandom()):
		return false
	case s.later && p.Name == "world/pair-half-held": // it shows a fault of the later versions' own
		return false
	}
	return p.Mixed == s.mixed && (!m.InC() || p.Sides()&program.C != 0)
}

// searchOptions builds the mutant, and returns how to search without it and with it.
func (t trial) searchOptions(ctx context.Context) (original, mutated explore.Options, err error) {
	path, err := once(t.runner, "worker", func() (string, error) {
		path := filepath.Join(t.scratch, "worker")
		return path, worker.Build(ctx, path)
	})
	if err != nil {
		return original, mutated, err
	}
	original = explore.Options{
		Source: t.source, CFlags: cFlags, Worker: []string{path}, Workers: 1, First: true,
		Passes: explore.WithoutOrders,
	}
	switch {
	case t.Kind == mutate.Order:
		original.Passes = explore.OnlyOrders
	case t.InC():
		original.Passes |= explore.WithoutShipped
	case t.InLine():
		original.Passes = explore.OnlyShipped
	}
	mutated = original
	err = t.build(func(input string) error {
		if t.InC() {
			mutated.Source = input
			_, err := explore.Build(ctx, input, t.Kind == mutate.Order, cFlags)
			return err
		}
		mutated.Worker = []string{filepath.Join(t.dir, "worker")}
		return worker.Build(ctx, mutated.Worker[0], "-overlay", input)
	})
	return original, mutated, err
}

// laterTree returns a reconstruction of 3.15.
func (r *runner) laterTree() (string, error) {
	if r.errLater != nil {
		return "", r.errLater
	}
	dir := filepath.Join(r.scratch, "later")
	return dir, rebuild.Tree(dir, rebuild.Spec{Source: r.source, Include: r.later.Include, Traits: version.V315})
}

// checkOriginal checks that the originals pass a program that a mutant failed.
func (r *runner) checkOriginal(ctx context.Context, opts explore.Options, name string) error {
	opts.Filter = func(p *program.Program) bool { return p.Name == name }
	key := fmt.Sprintln(name, opts.Preemptions, opts.Depth, opts.Passes, opts.Source)
	report, err := once(r, key, func() (*explore.Report, error) { return explore.Run(ctx, opts) })
	if err == nil && report.Result != explore.Complete {
		return fmt.Errorf("the result of %s is %q even without a mutant", name, report.Result)
	}
	return err
}
