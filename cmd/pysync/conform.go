package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"time"

	"golang.org/x/term"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/conformance"
	"github.com/pysync/pysync/cpython"
	"github.com/pysync/pysync/internal/check/reference"
)

const aboutConform = `Compares the pure-Go twin with real C, by named scenarios and seeded random
programs. The C is the pinned CPython: built into this command, or else fetched
and compiled on first use. A crash or a hang counts as a difference.

Exit status: 0 they agree, 1 they differ, 2 it could not run.`

const conformWorker = "conform-worker"

type conformFlags struct {
	lib, source string
	json        bool
	opts        conformance.Options
}

func parseConform(args []string, stdout, stderr io.Writer) (f conformFlags, code int, ok bool) {
	fs := flag.NewFlagSet("conform", flag.ContinueOnError)
	fs.StringVar(&f.lib, "lib", "", "compare with the shared library at `PATH`: a libpython, or a port")
	fs.StringVar(&f.source, "cpython", "", "compare with the lock files in the CPython source folder `DIR`")
	fs.Uint64Var(&f.opts.Seed, "seed", 0, "start the random programs at seed `N` (default 0)")
	fs.IntVar(&f.opts.Programs, "programs", conformance.DefaultPrograms, fmt.Sprintf("run `N` random programs (default %d)", conformance.DefaultPrograms))
	fs.DurationVar(&f.opts.Watchdog, "watchdog", 30*time.Second, "call it a hang after `TIME` (default 30s)")
	fs.BoolVar(&f.json, "json", false, "print the report as JSON")
	if code, ok = parseFlags(fs, aboutConform, args, stdout, stderr); !ok {
		return f, code, false
	}
	var err error
	fs.Visit(func(given *flag.Flag) {
		if given.Value.String() == "" { // as from an unset shell variable
			err = fmt.Errorf("--%s is empty", given.Name)
		}
	})
	switch {
	case f.lib != "" && f.source != "":
		err = errors.New("give --lib or --cpython, not both")
	case f.opts.Programs < 1:
		err = errors.New("--programs must be at least 1")
	case f.opts.Watchdog <= 0 || f.opts.Watchdog > 24*time.Hour:
		err = errors.New("--watchdog must be more than 0 and at most 24h")
	}
	if err != nil {
		return f, cannotRun(stderr, "conform", err), false
	}
	return f, exitOK, true
}

func runConform(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	f, code, ok := parseConform(args, stdout, stderr)
	if !ok {
		return code
	}
	lib, err := f.library(ctx, stderr)
	if err != nil {
		return cannotRun(stderr, "conform", err)
	}
	work := []string{conformWorker, fmt.Sprint("--seed=", f.opts.Seed), fmt.Sprint("--programs=", f.opts.Programs), fmt.Sprint("--watchdog=", f.opts.Watchdog)}
	if lib != "" {
		work = append(work, "--lib="+lib)
	}
	show, erase := statusLine(stderr)
	// The suite's own watchdog goes first, since it can say more.
	report, err := inWorker[conformance.Report](ctx, 3*f.opts.Watchdog, show, work...)
	erase()
	if ending := (*crash)(nil); errors.As(err, &ending) {
		report = &conformance.Report{
			Format: conformance.ReportFormat, Subject: "twin", Reference: lib, Seed: f.opts.Seed,
			Skipped: []string{}, Scenarios: []conformance.Result{}, Crash: ending.Error(),
		}
	} else if err != nil {
		return cannotRun(stderr, "conform", err)
	}

	if f.json {
		printJSON(stdout, struct {
			Agree bool `json:"agree"`
			*conformance.Report
		}{report.Agree(), report})
	} else {
		printReport(stdout, report)
	}
	if f.lib == "" && f.source == "" && report.Release != "" && report.Release != cpython.Reference().Version {
		fmt.Fprintf(stderr, "WARNING: %s is a fallback; the reference is %s\n", report.Release, cpython.Reference().Version)
	}
	if !report.Agree() {
		return exitDifferent
	}
	return exitOK
}

// library returns the path of the library to compare with, or "" for the compiled engine.
func (f *conformFlags) library(ctx context.Context, progress io.Writer) (string, error) {
	_, notCompiled := pysync.Compiled()
	switch {
	case f.source != "":
		return reference.Build(ctx, f.source)
	case f.lib != "" || notCompiled == nil:
		return f.lib, nil
	}
	fetched, err := cpython.Fetch(ctx, cpython.Options{Progress: progress})
	if err != nil {
		return "", err
	}
	return reference.Build(ctx, fetched.Dir)
}

func runConformWorker(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	f, code, ok := parseConform(args, stdout, stderr)
	if !ok {
		return code
	}
	f.opts.Starting = func(what string) { message[struct{}]{Starting: what}.send(stdout) }
	report, err := f.check(ctx)
	return finish(stdout, report, err)
}

func (f *conformFlags) check(ctx context.Context) (report *conformance.Report, err error) {
	if f.lib != "" {
		f.opts.Starting("the loading of " + f.lib)
		if f.opts.Reference, err = pysync.Open(f.lib); err != nil {
			return nil, err
		}
		if f.opts.Reference.FreeThreaded() { // its critical sections need thread states
			if err := f.opts.Reference.Initialize(); err != nil {
				return nil, err
			}
		}
	}
	return conformance.Check(ctx, conformance.Twin(), f.opts)
}

// statusLine returns functions that show and erase one line, on a terminal only.
func statusLine(w io.Writer) (show func(string), erase func()) {
	file, ok := w.(*os.File)
	if !ok || !term.IsTerminal(int(file.Fd())) {
		return func(string) {}, func() {}
	}
	var shown time.Time
	show = func(text string) {
		if time.Since(shown) > 100*time.Millisecond {
			shown = time.Now()
			fmt.Fprintf(w, "\r\x1b[K%.78s", text)
		}
	}
	return show, func() { fmt.Fprint(w, "\r\x1b[K") }
}
