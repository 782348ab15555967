package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/pysync/pysync/bench/internal/cases"
	"github.com/pysync/pysync/bench/internal/swap"
	"github.com/pysync/pysync/internal/check/common/cbuild"
)

// collect runs the rounds and returns their samples. The spin count is fixed
// at build time, so each round is one process for each count.
func collect(ctx context.Context, o *options, selected []cases.Case, spins []int, progress io.Writer) ([]byte, error) {
	var samples bytes.Buffer
	var rustPeer string
	if slices.ContainsFunc(selected, func(c cases.Case) bool { return c.Has(cases.RustPeer) }) {
		var err error
		if rustPeer, err = buildRustPeer(ctx, o.out); errors.Is(err, errNoRust) {
			fmt.Fprintln(&samples, "note:", err)
		} else if err != nil {
			return nil, err
		}
	}
	out, err := filepath.Abs(o.out)
	for _, suite := range swap.Suites {
		if err == nil && slices.ContainsFunc(selected, func(c cases.Case) bool { return strings.HasPrefix(c.Name, suite.Name+"/") }) {
			err = suite.Build(ctx, out)
		}
	}
	if err != nil {
		return nil, err
	}
	var workers [][]string
	for _, spin := range spins {
		worker, err := buildWorker(ctx, o, spin)
		if err != nil {
			return nil, err
		}
		workers = append(workers, append(worker, "-rust="+rustPeer, "-out="+out))
	}

	fmt.Fprintf(&samples, "time: %v\ncrowd-time: %v\n", o.time, o.crowdTime)
	fmt.Fprintf(&samples, "goos: %s\ngoarch: %s\ngo: %s\ncpu: %s\nprocs: %d\nparked: %d\nUnit fairness-percent better=higher\n",
		runtime.GOOS, runtime.GOARCH, runtime.Version(), processor(), runtime.GOMAXPROCS(0), o.parked)
	run := func(worker []string, profile string, args ...string) error {
		if o.profile {
			args = append(args, "-cpuprofile="+worker[0]+profile)
		}
		cmd := exec.CommandContext(ctx, worker[0], slices.Concat(worker[1:], args)...)
		cmd.Stdout, cmd.Stderr = &samples, progress
		return cmd.Run()
	}
	began := time.Now()
	for round := range o.count {
		for _, worker := range workers {
			if err := run(worker, ".prof", fmt.Sprint("-from=", round)); err != nil {
				return nil, fmt.Errorf("round %d: %w", round+1, err)
			}
		}
		fmt.Fprintf(progress, "round %d of %d done after %v\n", round+1, o.count, time.Since(began).Round(time.Second))
	}
	if slices.ContainsFunc(cases.Select(spins[0], &o.run, &o.impl), cases.Case.Apart) {
		fmt.Fprintf(progress, "parking %d goroutines for the Wake cases\n", o.parked)
		if err := run(workers[0], "-wake.prof", "-apart", fmt.Sprint("-rounds=", o.count)); err != nil {
			return nil, fmt.Errorf("the Wake cases, which need less memory with a lower -parked: %w", err)
		}
	}
	return samples.Bytes(), nil
}

// buildWorker returns the command line of the worker that has this spin count.
func buildWorker(ctx context.Context, o *options, spin int) ([]string, error) {
	reference, err := cbuild.Reference(ctx, o.cpython, spin != 0)
	if err != nil {
		return nil, fmt.Errorf("%w\nRun \"make fetch\", and start this command in the bench folder", err)
	}
	path, err := filepath.Abs(filepath.Join(o.out, fmt.Sprint("spin", spin)))
	if err != nil {
		return nil, err
	}
	tags := "-tags="
	if spin != 0 {
		tags += "pygil_disabled"
	}
	if out, err := exec.CommandContext(ctx, "go", "build", tags, "-o", path, "./internal/worker").CombinedOutput(); err != nil {
		return nil, fmt.Errorf("building the worker: %w\n%s", err, out)
	}
	return []string{
		path, "-reference=" + reference.Path, "-run=" + o.run.String(), "-impl=" + o.impl.String(),
		"-time=" + o.time.String(), "-crowd-time=" + o.crowdTime.String(), fmt.Sprint("-parked=", o.parked),
	}, nil
}

func processor() string {
	info, _ := os.ReadFile("/proc/cpuinfo") // absent except on Linux
	if match := regexp.MustCompile(`(?m)^model name\s*: (.+)$`).FindSubmatch(info); match != nil {
		return string(match[1])
	}
	return runtime.GOOS + "/" + runtime.GOARCH
}
