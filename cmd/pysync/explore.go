package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"time"

	"github.com/pysync/pysync/cpython"
	"github.com/pysync/pysync/internal/check/common/child"
	"github.com/pysync/pysync/internal/check/lockstep/explore"
	"github.com/pysync/pysync/internal/check/lockstep/worker"
	"github.com/pysync/pysync/internal/check/report/render"
	"github.com/pysync/pysync/internal/core/version"
	"github.com/pysync/pysync/internal/store/progress"
)

const aboutExplore = `Runs CPython's C and the twin in lock-step over a catalogue of small programs,
and checks each side by itself: on every schedule of up to 2 preemptions, then
on every schedule where that fits a budget, then on deep random ones. The result
is "complete" (exit 0), "different" (1), or "cut short" or "bounded" (2).

With FILE ("-" for standard input) it searches that program instead, lists the
ways in which it can end, and shows a deadlock (exit 1). Such a file looks like:

    t1: lock a; lock b; unlock b; unlock a
    t2: lock b; lock a; unlock a; unlock b

With --base it compares two trees of C, such as a patch and its parent. If their
steps differ, but not their promises or outcomes, they are "equivalent" (exit 0).
A changed line that was not compiled, or that no schedule ran, is "unreached" (2).

It needs a C compiler and Go.`

// exploreWorker is the unlisted command that the search starts for each core.
const exploreWorker = "explore-worker"

func runExploreWorker(context.Context, []string, io.Writer, io.Writer) (int, error) {
	return exitOK, worker.Serve()
}

// exploreWorkerCommand returns how to start a worker, which it may have to build in dir.
func exploreWorkerCommand(ctx context.Context, dir string) ([]string, error) {
	if worker.BuiltIn {
		return child.Self(exploreWorker)
	}
	path := filepath.Join(dir, "worker")
	if err := worker.Build(ctx, path); err != nil {
		return nil, fmt.Errorf("cannot build the search's worker: %w\n"+
			`A command installed with "-tags pysync_explore" has it built in, and needs neither Go nor its own source`,
			err)
	}
	return []string{path}, nil
}

type exploreFlags struct {
	explore.Options
	exhaustive, json bool
	html             string
	timeout          time.Duration
}

func runExplore(ctx context.Context, args []string, stdout, stderr io.Writer) (int, error) {
	var f exploreFlags
	fs := flag.NewFlagSet("explore", flag.ContinueOnError)
	fs.StringVar(&f.Source, "cpython", "", "compare with the CPython source in `DIR` (default: the reference)")
	fs.StringVar(&f.Base, "base", "", "compare that source not with the twin, but with the older source in `DIR`")
	fs.BoolVar(&f.AllowUnreached, "allow-unreached", false,
		"with --base, list the changed lines that nothing ran, but do not exit with 2 for them")
	const follows = "make the twin behave as CPython `VERSION` (default: as the source does)"
	fs.Func("follows", follows, func(name string) error {
		f.Follows = new(version.Traits)
		return f.Follows.UnmarshalText([]byte(name))
	})
	fs.IntVar(&f.Preemptions, "preemptions", 2, "run only the schedules of up to `N` preemptions")
	fs.BoolVar(&f.exhaustive, "exhaustive", false, "cover every schedule, with no bound and no budget")
	fs.Uint64Var(&f.Seed, "seed", 0, "choose other random programs and schedules by `N`")
	fs.StringVar(&f.Replay, "replay", "", "run and trace only the schedule `ID`")
	fs.Func("only", "run only the programs whose names match `REGEXP`", func(pattern string) (err error) {
		f.Only, err = regexp.Compile(pattern)
		return err
	})
	fs.DurationVar(&f.timeout, "timeout", 0, "cut the search short after `TIME`, such as 90s")
	fs.BoolVar(&f.json, "json", false, "print the report as JSON")
	fs.StringVar(&f.html, "html", "", "also write the report to `FILE`, with a timeline of each finding")
	file, err := parseFlagsAndFile(fs, "[FILE]", aboutExplore, args, stdout)
	if err == nil {
		err = errors.Join(worker.Supported(), checkExploreFlags(fs, &f, file))
	}
	if err == nil && file != nil {
		f.File = *file
		f.Program, err = readProgram(ctx, f.File)
	}
	var report *explore.Report
	if err == nil {
		report, err = searchWithProgress(ctx, &f, stderr)
	}
	if err == nil {
		err = f.print(stdout, report)
	}
	switch {
	case err != nil:
		return exitCannotRun, err
	case report.Result == explore.Complete, report.Result == explore.Equivalent:
		return exitOK, nil
	case report.Result == explore.Different:
		return exitDifferent, nil
	}
	return exitCannotRun, nil
}

func checkExploreFlags(fs *flag.FlagSet, f *exploreFlags, file *string) (err error) {
	if f.timeout < 0 {
		return errors.New("--timeout must not be negative")
	}
	f.Depth = explore.Budgeted
	if f.exhaustive {
		f.Depth = explore.Exhaustive
	}
	bounded := false
	fs.Visit(func(given *flag.Flag) { bounded = bounded || given.Name == "preemptions" })
	if bounded || f.Replay != "" {
		f.Depth = explore.WithinBound
	}
	fs.Visit(func(given *flag.Flag) {
		name := given.Name
		switch {
		case f.Replay != "" && (name == "only" || name == "preemptions" || name == "exhaustive" || name == "seed"):
			err = fmt.Errorf("--%s does not go with --replay, which runs one schedule", name)
		case bounded && (name == "exhaustive" || name == "seed"):
			err = fmt.Errorf(
				"--%s does not go with --preemptions, which runs the schedules within that bound and no others", name)
		case file != nil && name == "only":
			err = errors.New("--only chooses from the catalogue, so it does not go with a program's file")
		case file != nil && name == "html" && sameFile(*file, f.html):
			err = errors.New("--html names the program's own file, which the page would replace")
		case f.Base == "" && name == "allow-unreached":
			err = errors.New("--allow-unreached is for the lines of a patch, so it needs --base")
		case f.Base != "" && name == "follows":
			err = errors.New("--follows is for the twin, which does not run with --base")
		}
	})
	return err
}

func (f *exploreFlags) print(stdout io.Writer, report *explore.Report) error {
	if f.json {
		printJSON(stdout, report)
	} else {
		render.Text(stdout, report)
	}
	if f.html == "" {
		return nil
	}
	return writePage(f.html, report)
}

func searchWithProgress(ctx context.Context, f *exploreFlags, stderr io.Writer) (*explore.Report, error) {
	if err := cmp.Or(checkWritable("html", f.html), f.Check()); err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp("", "pysync-worker-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir) //nolint:errcheck // it is only a temporary folder
	if f.timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, f.timeout, errors.New("--timeout passed before the search began"))
		defer cancel()
	}
	f.Worker, err = exploreWorkerCommand(ctx, dir)
	if err == nil && f.Source == "" {
		var fetched cpython.Result
		fetched, err = cpython.Fetch(ctx, cpython.Options{Progress: stderr})
		f.Source = fetched.Dir
	}
	if err != nil {
		return nil, cmp.Or(context.Cause(ctx), err)
	}
	meter := progress.New(stderr)
	defer meter.Clear()
	f.Progress = func(p explore.Progress) {
		meter.Log(fmt.Sprintf("%d of %d programs, %s schedules, %d found",
			p.Finished, p.Programs, render.Number(p.Schedules), p.Findings))
	}
	return explore.Run(ctx, f.Options)
}
