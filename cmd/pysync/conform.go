package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/conformance"
	"github.com/pysync/pysync/cpython"
	"github.com/pysync/pysync/internal/check/common/reference"
	"github.com/pysync/pysync/internal/core/version"
)

var aboutConform = `Compares the pure-Go twin, or a port in a shared library, with real C. The C is the
pinned CPython: built into this command, or else fetched and compiled on first use.
A crash or a hang counts as a difference.

The layers are: ` + strings.Join(conformance.Layers(), ", ") + `.
The report says why any of them was skipped.

Exit status: 0 they agree, 1 they differ, 2 it could not run.`

type conformFlags struct {
	lib, source string
	follows     string
	json        bool
	opts        conformance.Options
}

func parseConform(args []string, stdout io.Writer) (*conformFlags, error) {
	f := new(conformFlags)
	fs := flag.NewFlagSet("conform", flag.ContinueOnError)
	fs.StringVar(&f.lib, "lib", "",
		"check the port in the shared library at `PATH`, or compare the twin with that Python")
	fs.StringVar(&f.source, "cpython", "", "compare the twin with the lock files in the CPython source folder `DIR`")
	fs.StringVar(&f.follows, "follows", "",
		"hold a port to CPython `VERSION` (default 3.13), or the twin and the C beside it (default: the C's own)")
	fs.Var((*listValue)(&f.opts.Only), "only", "run only `NAMES`: layers, locks or checks, such as rounds/mutex,event")
	fs.Var((*listValue)(&f.opts.Waive), "waive",
		"accept the findings with these `NAMES`, such as parking-lot/more-waiters")
	fs.BoolVar(&f.opts.PromisesOnly, "promises-only", false,
		"judge exclusion, wake-ups, results and panics, and nothing about bits or order")
	fs.Uint64Var(&f.opts.Seed, "seed", 0, "start the random programs at seed `N` (default 0)")
	fs.IntVar(&f.opts.Programs, "programs", conformance.DefaultPrograms,
		fmt.Sprintf("run `N` random programs (default %d)", conformance.DefaultPrograms))
	fs.IntVar(&f.opts.Rounds, "rounds", conformance.DefaultRounds,
		fmt.Sprintf("run each race `N` times (default %d)", conformance.DefaultRounds))
	fs.DurationVar(&f.opts.Watchdog, "watchdog", 30*time.Second, "call it a hang after `TIME` (default 30s)")
	fs.BoolVar(&f.json, "json", false, "print the report as JSON")
	err := parseFlags(fs, aboutConform, args, stdout)
	_, unknown := version.Parse(f.follows)
	switch {
	case err != nil:
	case unknown != nil:
		err = fmt.Errorf("--follows: %w", unknown)
	case f.lib != "" && f.source != "":
		err = errors.New("give --lib or --cpython, not both")
	case f.opts.Programs < 1:
		err = errors.New("--programs must be at least 1")
	case f.opts.Rounds < 1:
		err = errors.New("--rounds must be at least 1")
	case f.opts.Watchdog <= 0 || f.opts.Watchdog > 24*time.Hour:
		err = errors.New("--watchdog must be more than 0 and at most 24h")
	}
	return f, err
}

func runConform(ctx context.Context, args []string, stdout, stderr io.Writer) (int, error) {
	f, err := parseConform(args, stdout)
	if err != nil {
		return exitCannotRun, err
	}
	report, err := f.run(ctx, args, stderr)
	if err != nil {
		return exitCannotRun, err
	}
	if f.json {
		printJSON(stdout, struct {
			Agree bool `json:"agree"`
			*conformance.Report
		}{report.Agree(), report})
	} else {
		printReport(stdout, report)
	}
	if !report.Agree() {
		return exitDifferent, nil
	}
	return exitOK, nil
}

// run has a worker do the checking. The worker reads the same args.
func (f *conformFlags) run(ctx context.Context, args []string, stderr io.Writer) (*conformance.Report, error) {
	job := conformJob{Args: args}
	var err error
	if f.lib != "" {
		job.Lib, err = libraryAt(ctx, f.lib)
	} else {
		job.Reference, err = f.reference(ctx, stderr)
	}
	if err != nil {
		return nil, err
	}
	if job.Lib != f.lib {
		fmt.Fprintf(stderr, "%s is a program; its library is %s\n", f.lib, job.Lib)
	}
	report, err := job.inWorker(ctx, f, stderr)
	// Only loading the library shows that it is a port, and so needs C beside it.
	if err == nil && report.Format == needsReference {
		job.Reference, err = f.reference(ctx, stderr)
		if err == nil {
			report, err = job.inWorker(ctx, f, stderr)
		}
	}
	if err != nil || !report.Agree() {
		return report, err
	}
	var reasons string
	for _, layer := range report.Layers {
		if layer.Status != conformance.Skipped {
			return report, nil
		}
		reasons += "\n  " + layer.Name + ": " + layer.Detail
	}
	return nil, fmt.Errorf("no layer ran to its end on %s:%s", report.Subject, reasons)
}

// reference returns the path of the C to compare with, or "" for the compiled engine.
func (f *conformFlags) reference(ctx context.Context, stderr io.Writer) (string, error) {
	if f.source != "" {
		return reference.Build(ctx, f.source)
	}
	lib, err := pysync.Compiled()
	if err == nil {
		warnOfOldRelease(stderr, lib.Version())
		return "", nil
	}
	fetched, err := cpython.Fetch(ctx, cpython.Options{Progress: stderr})
	if err != nil {
		return "", err
	}
	return reference.Build(ctx, fetched.Dir)
}

func warnOfOldRelease(stderr io.Writer, release string) {
	pinned := cpython.Reference().Version
	if release != pinned {
		fmt.Fprintf(stderr, "WARNING: %s has lock bugs that the reference, %s, does not have\n", release, pinned)
	}
}
