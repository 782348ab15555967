// Command worker takes rounds of samples and prints them in Go's benchmark
// format. The bench command builds it once for each spin count.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"regexp"
	"runtime/pprof"
	"slices"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/bench/internal/cases"
	"github.com/pysync/pysync/internal/core/seam"
)

func main() {
	if err := work(); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(2)
	}
}

func work() (err error) {
	var env cases.Env
	var run, impl regexp.Regexp
	flag.TextVar(&run, "run", regexp.MustCompile(""), "cases")
	flag.TextVar(&impl, "impl", regexp.MustCompile(""), "implementations")
	flag.DurationVar(&env.Time, "time", 0, "length of a sample")
	flag.DurationVar(&env.CrowdTime, "crowd-time", 0, "length of a sample of a crowd")
	flag.StringVar(&env.RustPeer, "rust", "", "path of the program that runs parking_lot")
	flag.StringVar(&env.Out, "out", "", "folder with the binaries of package swap")
	flag.IntVar(&env.Parked, "parked", cases.FewParked, "size of the large crowd")
	from := flag.Int("from", 0, "number of the first round")
	rounds := flag.Int("rounds", 1, "how many rounds")
	apart := flag.Bool("apart", false, "run the cases that need a process of their own, instead of the others")
	reference := flag.String("reference", "", "path of the shared reference")
	profile := flag.String("cpuprofile", "", "file for a CPU profile")
	flag.Parse()

	// Without this check, the twin would be measured under the binding's name.
	if _, err := pysync.Compiled(); err != nil {
		return err
	}
	if env.Reference, err = pysync.Open(*reference); err != nil {
		return err
	}
	if *profile != "" {
		file, createErr := os.Create(*profile)
		if createErr != nil {
			return createErr
		}
		defer func() { err = errors.Join(err, file.Close()) }()
		if err := pprof.StartCPUProfile(file); err != nil {
			return err
		}
		defer pprof.StopCPUProfile()
	}

	selected := slices.DeleteFunc(cases.Select(seam.SpinCount(), &run, &impl), func(c cases.Case) bool { return c.Apart() != *apart })
	for round := range *rounds {
		for i, c := range selected {
			if err := sampleEach(c, *from+round+i, env); err != nil {
				return err
			}
		}
	}
	return nil
}

// sampleEach starts at a different implementation each round, so that none is always first.
func sampleEach(c cases.Case, first int, env cases.Env) error {
	for i := range c.Impls {
		impl := c.Impls[(first+i)%len(c.Impls)]
		pprof.SetGoroutineLabels(pprof.WithLabels(context.Background(), pprof.Labels("impl", impl.Name)))
		sample, err := cases.Measure(impl, env)
		if errors.Is(err, cases.ErrSkipped) {
			continue // the bench command has said so
		} else if err != nil {
			return fmt.Errorf("%s on %s: %w", c.Name, impl.Name, err)
		}
		fmt.Println(sample.Line(c, impl))
	}
	return nil
}
