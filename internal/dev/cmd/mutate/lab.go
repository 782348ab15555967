package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"

	"github.com/pysync/pysync/cpython"
	"github.com/pysync/pysync/internal/check/explore"
	"github.com/pysync/pysync/internal/check/program"
	"github.com/pysync/pysync/internal/check/worker"
	"github.com/pysync/pysync/internal/core/version"
	"github.com/pysync/pysync/internal/dev/pythons"
	"github.com/pysync/pysync/internal/dev/rebuild"
)

// A verdict is the outcome of trying a mutant.
type verdict string

const (
	caught     verdict = "caught"
	equivalent verdict = "equivalent"
	survived   verdict = "SURVIVED"
	misfiled   verdict = "LISTED AS EQUIVALENT, BUT CAUGHT"
	invalid    verdict = "does not compile"
)

// A mutant that reads an unset variable must do the same on every run.
var cFlags = []string{"-O0", "-ftrivial-auto-var-init=pattern"}

// The search goes from cheap to dear, and stops at the first finding.
var stages = []struct {
	preemptions int
	mixed       bool
	later       bool // against a reconstruction of 3.15, for the twin's code that 3.13 does not reach
}{{1, false, false}, {1, false, true}, {2, false, false}, {2, true, false}}

// A lab has the originals, and a folder for copies.
type lab struct {
	scratch string
	source  string
	later   string // "" if 3.15's headers cannot be had
	worker  string
	checks  sync.Map // of innocent
}

func newLab(ctx context.Context, scratch string) (*lab, error) {
	// survivors.txt goes by line number in the C, so no other release will do.
	fetched, err := cpython.Fetch(ctx, cpython.Options{Release: cpython.Reference().Version, Progress: os.Stderr})
	if err != nil {
		return nil, err
	}
	later := filepath.Join(scratch, "later")
	if python, err := pythons.Find("3.15"); err != nil {
		later = ""
		fmt.Printf("note: mutants of the twin's later versions will survive: %v\n", err)
	} else if err := rebuild.Tree(later, rebuild.Spec{Source: fetched.Dir, Include: python.Include, Traits: version.V315}); err != nil {
		return nil, err
	}
	// Builds of mutants do not belong in the user's cache.
	if err := os.Setenv("PYSYNC_CACHE", filepath.Join(scratch, "cache")); err != nil {
		return nil, err
	}
	l := &lab{scratch: scratch, source: fetched.Dir, later: later, worker: filepath.Join(scratch, "worker")}
	return l, worker.Build(ctx, l.worker)
}

func (l *lab) try(ctx context.Context, m mutant, listed standing) (v verdict, detail string, err error) {
	dir, err := os.MkdirTemp(l.scratch, "mutant-")
	if err != nil {
		return "", "", err
	}
	defer func() { _ = os.RemoveAll(dir) }() // it goes with the scratch folder at the latest
	original := explore.Options{Source: l.source, CFlags: cFlags, Worker: []string{l.worker}, Workers: 1, First: true, Passes: explore.WithoutOrders}
	switch {
	case m.weakens:
		original.Passes = explore.OnlyOrders
	case m.inC:
		original.WithoutShipped = true
	case m.inLine():
		original.Passes = explore.OnlyShipped
	}
	opts := original
	compiles, err := l.prepare(ctx, m, dir, &opts)
	if err := errors.Join(err, ctx.Err()); err != nil || !compiles {
		return invalid, "", err
	}
	for _, stage := range stages {
		if (m.weakens || m.inLine()) && stage.mixed {
			continue // these passes leave those out
		}
		original, opts := original, opts
		if stage.later {
			if m.inC || m.weakens || m.inLine() || l.later == "" {
				continue
			}
			original.Source, opts.Source = l.later, l.later
			original.WithoutShipped, opts.WithoutShipped = true, true
		}
		opts.Preemptions = stage.preemptions
		opts.Filter = func(p *program.Program) bool {
			return p.Mixed == stage.mixed && (!m.inC || p.Sides()&program.C != 0)
		}
		report, err := explore.Run(ctx, opts)
		switch {
		case err != nil:
			return "", "", err
		case report.Result == explore.Different:
			f := report.Findings[0]
			v = map[standing]verdict{unlisted: caught, argued: misfiled}[listed]
			return v, f.Program + ": " + f.Summary, l.innocent(ctx, original, f.Program, stage.preemptions)
		case report.Result != explore.Complete:
			return "", "", errors.New("the search was cut short")
		case listed == argued:
			// No search can prove the argument, so it gets only the cheap one.
			return equivalent, "", nil
		}
	}
	return survived, "add a program that tells it from the original, or an argument to survivors.txt", nil
}

// innocent checks that the originals pass a program that a mutant failed.
func (l *lab) innocent(ctx context.Context, original explore.Options, name string, preemptions int) error {
	original.Preemptions = preemptions
	original.Filter = func(p *program.Program) bool { return p.Name == name }
	check, _ := l.checks.LoadOrStore(fmt.Sprint(name, " ", preemptions, " ", original.Passes, original.WithoutShipped, original.Source), sync.OnceValue(func() error {
		report, err := explore.Run(ctx, original)
		if err == nil && report.Result != explore.Complete {
			err = fmt.Errorf("the result of %s is %q even without a mutant", name, report.Result)
		}
		return err
	}))
	return check.(func() error)()
}

// prepare builds m in dir, and points opts at it.
func (l *lab) prepare(ctx context.Context, m mutant, dir string, opts *explore.Options) (compiles bool, err error) {
	if m.inC {
		opts.Source = filepath.Join(dir, "cpython")
		if err := os.CopyFS(opts.Source, os.DirFS(l.source)); err != nil {
			return false, err
		}
		if err := os.WriteFile(filepath.Join(opts.Source, filepath.FromSlash(m.path)), m.text, 0o644); err != nil {
			return false, err
		}
		build := explore.Build
		if m.weakens {
			build = explore.BuildOrdered
		}
		_, err := build(ctx, opts.Source, false, cFlags)
		return err == nil, nil
	}
	changed, overlay := filepath.Join(dir, "mutant.go"), filepath.Join(dir, "overlay.json")
	text, err := json.Marshal(map[string]any{"Replace": map[string]string{m.path: changed}})
	if err := errors.Join(err, os.WriteFile(changed, m.text, 0o644), os.WriteFile(overlay, text, 0o644)); err != nil {
		return false, err
	}
	opts.Worker = []string{filepath.Join(dir, "worker")}
	return worker.Build(ctx, opts.Worker[0], "-overlay", overlay) == nil, nil
}
