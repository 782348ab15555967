package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"

	"github.com/pysync/pysync/cpython"
	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/lockstep/explore"
	"github.com/pysync/pysync/internal/check/lockstep/worker"
	"github.com/pysync/pysync/internal/core/version"
	"github.com/pysync/pysync/internal/dev/mutate"
	"github.com/pysync/pysync/internal/dev/pythons"
	"github.com/pysync/pysync/internal/dev/rebuild"
)

// A verdict is the outcome of trying a mutant.
type verdict string

const (
	caught        verdict = "caught"
	equivalent    verdict = "equivalent"
	survived      verdict = "SURVIVED"
	wronglyListed verdict = "LISTED AS EQUIVALENT, BUT CAUGHT"
	invalid       verdict = "does not compile"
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

// A runner has the originals, and a folder for copies.
type runner struct {
	scratch string
	source  string
	later   string // "" if 3.15's headers cannot be had
	worker  string
	checks  sync.Map // of checkBaseline
}

func newRunner(ctx context.Context, scratch string) (*runner, error) {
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
	r := &runner{scratch: scratch, source: fetched.Dir, later: later, worker: filepath.Join(scratch, "worker")}
	return r, worker.Build(ctx, r.worker)
}

func (r *runner) try(ctx context.Context, m mutate.Mutant, listed excuse) (v verdict, detail string, err error) {
	dir, err := os.MkdirTemp(r.scratch, "mutant-")
	if err != nil {
		return "", "", err
	}
	defer func() { _ = os.RemoveAll(dir) }() // it goes with the scratch folder at the latest
	if m.Family == mutate.Split {
		return r.conform(ctx, m, dir)
	}
	inC, weakens := m.InC(), m.Family == mutate.Order
	original := explore.Options{Source: r.source, CFlags: cFlags, Worker: []string{r.worker}, Workers: 1, First: true, Passes: explore.WithoutOrders}
	switch {
	case weakens:
		original.Passes = explore.OnlyOrders
	case inC:
		original.WithoutShipped = true
	case m.InLine():
		original.Passes = explore.OnlyShipped
	}
	opts := original
	compiles, err := r.prepare(ctx, m, dir, &opts)
	if err := errors.Join(err, ctx.Err()); err != nil || !compiles {
		return invalid, "", err
	}
	_, own := m.Lock()
	for _, stage := range map[bool][]stage{false: stages, true: loopStages}[m.Family == mutate.Loop] {
		if (weakens || m.InLine()) && stage.mixed {
			continue // these passes leave those out
		}
		original, opts := original, opts
		if stage.later {
			if inC || m.InLine() || r.later == "" {
				continue
			}
			original.Source, opts.Source = r.later, r.later
			original.WithoutShipped, opts.WithoutShipped = true, true
		}
		opts.Preemptions, opts.Depth, original.Depth = stage.preemptions, stage.depth, stage.depth
		opts.Filter = func(p *program.Program) bool {
			if stage.own && (!strings.Contains(p.Name, own) || p.Mixed && !p.IsRandom()) {
				return false
			}
			// The later versions have a fault of their own, which that program shows.
			return (!stage.later || p.Name != "world/pair-half-held") && p.Mixed == stage.mixed && (!inC || p.Sides()&program.C != 0)
		}
		if stage.own && opts.Check() != nil {
			continue // it has none
		}
		report, err := explore.Run(ctx, opts)
		switch {
		case err != nil:
			return "", "", err
		case report.Result == explore.Different:
			f := report.Findings[0]
			v = map[excuse]verdict{unlisted: caught, argued: wronglyListed}[listed]
			return v, f.Program + ": " + f.Summary, r.checkBaseline(ctx, original, f.Program, stage.preemptions)
		case report.Result != explore.Complete:
			return "", "", errors.New("the search was cut short")
		case listed == argued:
			// No search can prove the argument, so it gets only the cheap one.
			return equivalent, "", nil
		}
	}
	return survived, "add a program that tells it from the original, or an argument to survivors.txt", nil
}

// checkBaseline checks that the originals pass a program that a mutant failed.
func (r *runner) checkBaseline(ctx context.Context, original explore.Options, name string, preemptions int) error {
	original.Preemptions = preemptions
	original.Filter = func(p *program.Program) bool { return p.Name == name }
	check, _ := r.checks.LoadOrStore(fmt.Sprint(name, " ", preemptions, " ", original.Depth, original.Passes, original.WithoutShipped, original.Source), sync.OnceValue(func() error {
		report, err := explore.Run(ctx, original)
		if err == nil && report.Result != explore.Complete {
			err = fmt.Errorf("the result of %s is %q even without a mutant", name, report.Result)
		}
		return err
	}))
	return check.(func() error)()
}

// prepare builds m in dir, and points opts at it.
func (r *runner) prepare(ctx context.Context, m mutate.Mutant, dir string, opts *explore.Options) (compiles bool, err error) {
	if m.InC() {
		opts.Source = filepath.Join(dir, "cpython")
		if err := m.Write(opts.Source, r.source); err != nil {
			return false, err
		}
		build := explore.Build
		if m.Family == mutate.Order {
			build = explore.BuildOrdered
		}
		_, err := build(ctx, opts.Source, false, cFlags)
		return err == nil, nil
	}
	changed, overlay := filepath.Join(dir, "mutant.go"), filepath.Join(dir, "overlay.json")
	text, err := json.Marshal(map[string]any{"Replace": map[string]string{m.Path: changed}})
	if err := errors.Join(err, os.WriteFile(changed, m.Text, 0o644), os.WriteFile(overlay, text, 0o644)); err != nil {
		return false, err
	}
	opts.Worker = []string{filepath.Join(dir, "worker")}
	return worker.Build(ctx, opts.Worker[0], "-overlay", overlay) == nil, nil
}

var lineMarker = regexp.MustCompile(`^# (\d+) "(?:cpython/)?([^"]*)"`)

// activeLines asks the preprocessor which lines are not for other systems. Its
// keys are a path followed by a line number.
func activeLines(ctx context.Context, source string) (map[string]bool, error) {
	library, err := explore.Build(ctx, source, true, cFlags)
	if err != nil {
		return nil, err
	}
	// A build's folder keeps its inputs.
	cmd := exec.CommandContext(ctx, "cc", "-E", "-DPYSYNC_SPIN=1", "-DPYSYNC_ANY_TREE",
		"-Icsrc/explore", "-Icsrc/include", "-Icpython", "-Icpython/Include/internal", "-Iempty", "csrc/explore/explore.c")
	cmd.Dir, cmd.Stderr = filepath.Dir(library.Path), os.Stderr
	output, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("cc -E: %w", err)
	}
	active := map[string]bool{}
	file, number := "", 0
	for line := range strings.Lines(string(output)) {
		if marker := lineMarker.FindStringSubmatch(line); marker != nil {
			file = marker[2]
			number, _ = strconv.Atoi(marker[1]) // the pattern allows only digits
			continue
		}
		if strings.TrimSpace(line) != "" {
			active[fmt.Sprint(file, number)] = true
		}
		number++
	}
	return active, nil
}
