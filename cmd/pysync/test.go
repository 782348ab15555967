package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"

	"github.com/pysync/pysync/conformance/standin"
	"github.com/pysync/pysync/cpython"
	"github.com/pysync/pysync/internal/check/common/reference"
	"github.com/pysync/pysync/internal/check/gosearch/portsearch"
	"github.com/pysync/pysync/internal/check/gosearch/rewrite"
	"github.com/pysync/pysync/internal/check/lockstep/explore"
	"github.com/pysync/pysync/internal/check/lockstep/worker"
)

const aboutTest = `Runs "go test" on a Go port so that conformance.Test also searches its schedules:
every way in which the threads of a small program can interleave, up to a bound on
preemptions. The port is not edited. Any other argument is go test's:

  pysync test -run TestConformance ./locks

The exit status is 0 if the search was complete and every test passed, 1 if the port
differs or a test fails, and 2 if nothing was searched or not all. It needs Go and
a C compiler.`

func runTest(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	plan := &portsearch.Plan{Version: standin.Version}
	var html string
	fs := flag.NewFlagSet("test", flag.ContinueOnError)
	fs.IntVar(&plan.Preemptions, "preemptions", 2, "run only the schedules of up to `N` preemptions (default: 2, and then random ones)")
	fs.Var((*listValue)(&plan.Only), "only", "run only these `NAMES`, such as search, mutex or search/mutex/two")
	fs.Var((*listValue)(&plan.Waive), "waive", "also accept the findings with these `NAMES`, such as parking-lot/more-waiters")
	fs.BoolVar(&plan.PromisesOnly, "promises-only", false, "judge exclusion, wake-ups, results and panics, and nothing about bits or order")
	draws := fs.Uint("draws", 0, "try only `N` values of a random number that has more than 16, in place of refusing it")
	fs.StringVar(&plan.Replay, "replay", "", "run and trace only the schedule `ID`")
	fs.StringVar(&html, "html", "", "write the timeline of each finding to `FILE` (default: a temporary file)")
	split, err := splitTestArgs(fs, args)
	if err != nil {
		return cannotRun(stderr, "test", err)
	}
	if code, ok := parseFlags(fs, aboutTest, split.own, stdout, stderr); !ok {
		return code
	}
	plan.Random = true
	fs.Visit(func(given *flag.Flag) { plan.Random = plan.Random && given.Name != "preemptions" })
	if err := errors.Join(worker.Supported(), checkTestFlags(fs, plan, *draws)); err != nil {
		return cannotRun(stderr, "test", err)
	}
	// The page's file is made first, so that a bad path does not cost a search.
	var page *os.File
	if html != "" {
		if page, err = createBeside(html); err != nil {
			return cannotRun(stderr, "test", fmt.Errorf("--html: %w", err))
		}
		defer func() { _, _ = page.Close(), os.Remove(page.Name()) }() // both fail once it is in place
	}
	build, defaults, err := split.build(ctx)
	if err != nil {
		return cannotRun(stderr, "test", err)
	}
	if plan.Flags, build.Draws = buildFlags(split.flags), int(*draws); *draws > 0 {
		plan.Flags = append(plan.Flags, "--draws", fmt.Sprint(*draws))
	}
	if plan.From, err = os.Getwd(); err != nil {
		return cannotRun(stderr, "test", err)
	}
	dir, err := os.MkdirTemp("", "pysync-test-")
	if err != nil {
		return cannotRun(stderr, "test", err)
	}
	defer func() { _ = os.RemoveAll(dir) }() // it is only a temporary folder
	if plan.Dir, err = filepath.Abs(dir); err != nil {
		return cannotRun(stderr, "test", err)
	}
	overlay, err := rewrite.NewOverlay(ctx, build, plan.Dir)
	if mismatch := new(rewrite.Mismatch); errors.As(err, &mismatch) {
		var code int
		if code, err = handOver(ctx, build, mismatch, plan.Dir, args, stdout, stderr); err == nil {
			return code
		}
	}
	if err != nil {
		return cannotRun(stderr, "test", err)
	}
	if _, missing := reference.Source(); missing != nil && overlay.NeedsC {
		if _, err := cpython.Fetch(ctx, cpython.Options{Progress: stderr}); err != nil {
			return cannotRun(stderr, "test", err)
		}
	}
	records, passed, err := goTest(ctx, plan, build.Dir, slices.Concat([]string{"-overlay=" + overlay.Path}, defaults, split.goTest), stdout, stderr)
	if err != nil {
		return cannotRun(stderr, "test", err)
	}
	code := judge(stderr, records, passed, func(r *portsearch.Record) []string { return leftOut(build, overlay.Unreached(r.Ran), plan.From) })
	if err := showSearches(stderr, records, page, html); err != nil {
		return cannotRun(stderr, "test", err)
	}
	return code
}

func checkTestFlags(fs *flag.FlagSet, plan *portsearch.Plan, draws uint) (err error) {
	fs.Visit(func(given *flag.Flag) {
		switch {
		case given.Value.String() == "":
			// An unset shell variable must not turn into a pass on something else.
			err = fmt.Errorf("--%s is empty", given.Name)
		case plan.Replay != "" && given.Name == "only":
			err = errors.New("--only does not go with --replay, which runs one schedule")
		}
	})
	switch {
	case err != nil:
		return err
	case plan.Preemptions < 0 || plan.Preemptions > explore.MaxPreemptions:
		return fmt.Errorf("--preemptions must be from 0 to %d", explore.MaxPreemptions)
	case draws > standin.MaxDraws:
		return fmt.Errorf("--draws must be at most %d", standin.MaxDraws)
	case plan.Replay != "":
		return portsearch.CheckID(plan.Replay)
	}
	return nil
}

// goTest runs go test in dir, and returns what the suite's calls have recorded, and
// whether go test passed.
func goTest(ctx context.Context, plan *portsearch.Plan, dir string, args []string, stdout, stderr io.Writer) (_ []*portsearch.Record, passed bool, err error) {
	cmd := exec.CommandContext(ctx, "go", append([]string{"test"}, args...)...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = dir, stdout, stderr
	cmd.Env = append(cmd.Environ(), plan.Environment())
	code, err := runInterruptibly(ctx, cmd)
	if err != nil {
		return nil, false, err
	}
	records, err := plan.Records()
	return records, code == 0, err
}
