package main

import (
	"cmp"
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
	"github.com/pysync/pysync/internal/check/gosearch/reach"
	"github.com/pysync/pysync/internal/check/gosearch/rewrite"
	"github.com/pysync/pysync/internal/check/lockstep/explore"
	"github.com/pysync/pysync/internal/check/lockstep/worker"
)

const aboutTest = `Runs "go test" so that conformance.Test searches a Go port's schedules, and
conformance.Search those of a function of yours: every way in which the threads can
interleave, up to a bound on preemptions. Any other argument is go test's:

  pysync test -run TestConformance ./locks

The exit status is 0 if the search was complete and every test passed, 1 if the port
differs or a test fails, and 2 if nothing was searched or not all. It needs Go, and
for a port a C compiler.`

// A testRun is one run of "pysync test".
type testRun struct {
	plan         portsearch.Plan
	build        rewrite.Build
	html, report string
	args         testArgs

	stdout, stderr io.Writer
}

func runTest(ctx context.Context, args []string, stdout, stderr io.Writer) (int, error) {
	run := &testRun{plan: portsearch.Plan{Random: true}, stdout: stdout, stderr: stderr}
	fs, plan := flag.NewFlagSet("test", flag.ContinueOnError), &run.plan
	fs.IntVar(&plan.Preemptions, "preemptions", portsearch.DefaultPreemptions,
		"run only the schedules of up to `N` preemptions (default: 2, and then random ones)")
	fs.Var((*listValue)(&plan.Only), "only", "run only these `NAMES`, such as search, mutex or search/mutex/two")
	fs.Var((*listValue)(&plan.Waive), "waive",
		"also accept the findings with these `NAMES`, such as parking-lot/more-waiters")
	fs.BoolVar(&plan.PromisesOnly, "promises-only", false,
		"judge exclusion, wake-ups, results and panics, and nothing about bits or order")
	fs.UintVar(&run.build.Draws, "draws", 0,
		"try only `N` values of a random number that has more than 16, in place of refusing it")
	fs.StringVar(&plan.Replay, "replay", "", "trace the schedule `ID`, and search its program if that shows nothing")
	fs.StringVar(&run.html, "html", "", "write the timeline of each finding to `FILE` (default: a temporary file)")
	fs.StringVar(&run.report, "report", "", "write a JSON list of conformance.Report, one for each test, to `FILE`")
	var err error
	run.args, err = splitTestArgs(fs, args)
	if err == nil {
		err = parseFlags(fs, aboutTest, run.args.own, stdout)
	}
	if err == nil {
		err = errors.Join(worker.Supported(), run.checkFlags(fs))
	}
	if err != nil {
		return exitCannotRun, err
	}
	return run.do(ctx, args)
}

func (run *testRun) checkFlags(fs *flag.FlagSet) (err error) {
	plan := &run.plan
	fs.Visit(func(given *flag.Flag) {
		switch given.Name {
		case "preemptions":
			plan.Random = false
		case "html", "report":
			// A bad path must not cost a search.
			err = cmp.Or(err, checkWritable(given.Name, given.Value.String()))
		}
	})
	switch {
	case err != nil:
		return err
	case run.html != "" && filepath.Clean(run.html) == filepath.Clean(run.report):
		return errors.New("--html and --report name the same file")
	case plan.Preemptions < 0 || plan.Preemptions > explore.MaxPreemptions:
		return fmt.Errorf("--preemptions must be from 0 to %d", explore.MaxPreemptions)
	case run.build.Draws > standin.MaxDraws:
		return fmt.Errorf("--draws must be at most %d", standin.MaxDraws)
	case plan.Replay != "" && plan.Only != nil:
		return errors.New("--only does not go with --replay, which names its program")
	case plan.Replay != "":
		_, err = plan.Replayed()
	}
	return err
}

// do returns the exit code. args are the command's, as they were given.
func (run *testRun) do(ctx context.Context, args []string) (int, error) {
	plan := &run.plan
	defaults, err := run.readBuild(ctx)
	if err != nil {
		return 0, err
	}
	plan.Flags = buildFlags(run.args.flags)
	if run.build.Draws > 0 {
		plan.Flags = append(plan.Flags, "--draws", fmt.Sprint(run.build.Draws))
	}
	plan.From, err = os.Getwd()
	if err != nil {
		return 0, err
	}
	dir, err := os.MkdirTemp("", "pysync-test-")
	if err != nil {
		return 0, err
	}
	defer func() { _ = os.RemoveAll(dir) }() // it is only a temporary folder
	plan.Dir, err = filepath.Abs(dir)
	if err != nil {
		return 0, err
	}
	graph, err := rewrite.Apply(ctx, run.build, plan.Dir)
	if errors.Is(err, rewrite.ErrMismatch) {
		return run.handOver(ctx, err, args)
	} else if err != nil {
		return 0, err
	}
	_, missing := reference.Source()
	if missing != nil && graph.NeedsC {
		if _, err := cpython.Fetch(ctx, cpython.Options{Progress: run.stderr}); err != nil {
			return 0, err
		}
	}
	cmd := exec.CommandContext(ctx, "go", slices.Concat([]string{"test", "-overlay=" + graph.Path}, defaults,
		run.args.goTest)...)
	cmd.Dir = run.build.Dir
	status, err := run.interruptibly(ctx, cmd, plan.Environment(), "GOMODCACHE="+run.build.Env.GOMODCACHE)
	if err != nil {
		return 0, err
	}
	records, err := readRecords(plan)
	if err != nil {
		return 0, err
	}
	code := judge(run.stderr, records, status == 0, func(ran reach.Coverage) {
		run.sayWhatWasLeftOut(graph.Unreached(ran, plan.From))
	})
	return code, errors.Join(writeReports(records, run.report), showSearches(run.stderr, records, run.html))
}
