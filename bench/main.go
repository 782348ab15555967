// Command bench measures pysync's locks beside their peers in one interleaved
// run. Start it in its own folder, as "go -C bench run ." does.
//
// It prints benchstat's tables and then each target beside its measured ratio,
// and leaves the samples, the targets and a chart in the folder named by -out.
// A missed target is a result, not a failure: it exits with 0, or with 2 if it
// could not run.
package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"regexp"
	"time"

	"github.com/pysync/pysync/bench/internal/cases"
	"github.com/pysync/pysync/bench/internal/report"
)

type options struct {
	run, impl             regexp.Regexp
	count, parked         int
	time, crowdTime       time.Duration
	cpython, out, samples string
	list, profile         bool
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := bench(ctx, os.Args[1:], os.Stdout, os.Stderr)
	stop()
	if err != nil && !errors.Is(err, flag.ErrHelp) {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(2)
	}
}

func parse(args []string, stderr io.Writer) (*options, error) {
	o := new(options)
	flags := flag.NewFlagSet("bench", flag.ContinueOnError)
	flags.SetOutput(stderr)
	flags.TextVar(&o.run, "run", regexp.MustCompile(""), "run only the cases that match this `regexp`")
	flags.TextVar(&o.impl, "impl", regexp.MustCompile(""), "run only each case's baseline and the implementations that match this `regexp`")
	flags.BoolVar(&o.list, "list", false, "list the cases and their implementations, and stop")
	flags.IntVar(&o.count, "count", 6, "number of `rounds`; an interval needs 6")
	flags.DurationVar(&o.time, "time", 30*time.Millisecond, "length of one sample")
	flags.DurationVar(&o.crowdTime, "crowd-time", 0, "length of one sample of a contended lock (default 7 times -time: a convoy is slow to form)")
	flags.StringVar(&o.samples, "samples", "", "measure nothing, and report on this `file` of earlier samples")
	flags.IntVar(&o.parked, "parked", 1_000_000, "`goroutines` in the large crowd of the Wake cases, at about 3 KB each")
	flags.StringVar(&o.cpython, "cpython", filepath.Join("..", "cpython", "src"), "`folder` of CPython's files, for the shared reference")
	flags.StringVar(&o.out, "out", "out", "`folder` for samples.txt, targets.txt and chart.svg")
	flags.BoolVar(&o.profile, "profile", false, "also write a CPU profile of the last round for each spin count, tagged impl=NAME")
	switch err := flags.Parse(args); {
	case err != nil:
		return nil, err
	case flags.NArg() > 0:
		return nil, fmt.Errorf("unexpected argument %q: choose cases with -run", flags.Arg(0))
	case o.count < 1:
		return nil, errors.New("-count must be at least 1")
	case o.time < time.Millisecond || o.time > 10*time.Second:
		return nil, errors.New("-time must be from 1ms to 10s")
	case o.crowdTime != 0 && o.crowdTime < time.Millisecond || o.crowdTime > time.Minute:
		return nil, errors.New("-crowd-time must be from 1ms to 1m")
	case o.parked < cases.FewParked || o.parked > 4_000_000:
		return nil, fmt.Errorf("-parked must be from %d to 4000000", cases.FewParked)
	}
	o.crowdTime = cmp.Or(o.crowdTime, 7*o.time)
	return o, nil
}

func bench(ctx context.Context, args []string, stdout, stderr io.Writer) error {
	o, err := parse(args, stderr)
	if err != nil {
		return err
	}
	var selected []cases.Case
	var spins []int
	for _, spin := range cases.Spins {
		if some := cases.Select(spin, &o.run, &o.impl); len(some) > 0 {
			selected, spins = append(selected, some...), append(spins, spin)
		}
	}
	if len(selected) == 0 {
		return errors.New("-run and -impl match no case: see -list")
	}
	if o.list {
		list(stdout, selected)
		return nil
	}

	if err := os.MkdirAll(o.out, 0o755); err != nil {
		return err
	}
	var samples []byte
	if o.samples != "" {
		samples, err = os.ReadFile(o.samples)
	} else {
		samples, err = collect(ctx, o, selected, spins, stderr)
	}
	if err != nil {
		return err
	}
	return present(ctx, stdout, o, samples, selected)
}

func list(w io.Writer, selected []cases.Case) {
	for _, c := range selected {
		fmt.Fprint(w, c.Name, ":")
		for _, impl := range c.Impls {
			fmt.Fprint(w, " ", impl.Name)
		}
		fmt.Fprintln(w)
	}
}

func present(ctx context.Context, w io.Writer, o *options, samples []byte, ran []cases.Case) error {
	file := filepath.Join(o.out, "samples.txt")
	if err := os.WriteFile(file, samples, 0o644); err != nil {
		return err
	}
	results, err := report.Read(bytes.NewReader(samples), file)
	if err != nil {
		return err
	}
	if err := report.Benchstat(ctx, w, file, ran); err != nil {
		return err
	}
	c := results.Config
	method := fmt.Sprintf("%s, %s, %s processors; %d rounds of %s, or %s if contended; large crowd: %s goroutines",
		c["go"], c["cpu"], c["procs"], results.Rounds(), c["time"], c["crowd-time"], c["parked"])
	rows := report.Rows(results)
	table := bytes.NewBufferString(method + "\n\n")
	if err := report.WriteTable(table, rows); err != nil {
		return err
	}
	if note := c["note"]; note != "" {
		fmt.Fprintln(table, note)
	}
	fmt.Fprint(w, table)
	return errors.Join(
		os.WriteFile(filepath.Join(o.out, "targets.txt"), table.Bytes(), 0o644),
		os.WriteFile(filepath.Join(o.out, "chart.svg"), report.Chart(rows, method), 0o644),
	)
}
