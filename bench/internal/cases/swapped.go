package cases

import (
	"bytes"
	"fmt"
	"os/exec"
	"time"

	"golang.org/x/perf/benchfmt"

	"github.com/pysync/pysync/bench/internal/swap"
)

// ProcessorUnit is that of the processor time of all threads, as Go's benchmark tools tidy it.
const ProcessorUnit = "cpu-sec/op"

// swappedCases are ordinary benchmarks, each sample of which is a process.
func swappedCases() (all []Case) {
	for _, suite := range swap.Suites {
		for _, name := range suite.Benchmarks {
			impl := func(impl string) Impl {
				return Impl{impl, func(env Env) (Sample, error) { return runBenchmark(suite.Binary(env.Out, impl), name, env.CrowdTime) }}
			}
			all = append(all, Case{suite.Name + "/name=" + name, []Impl{impl("sync"), impl("pure")}})
		}
	}
	return all
}

func runBenchmark(binary, name string, d time.Duration) (Sample, error) {
	out, err := exec.Command(binary, "-test.run=^$", "-test.bench=^Benchmark"+name+"$", "-test.benchmem", "-test.benchtime="+d.String()).CombinedOutput()
	for reader := benchfmt.NewReader(bytes.NewReader(out), binary); err == nil && reader.Scan(); {
		if r, ok := reader.Result().(*benchfmt.Result); ok {
			seconds, _ := r.Value("sec/op") // it has always these two
			mallocs, _ := r.Value("allocs/op")
			s := Sample{Ops: int64(r.Iters), Elapsed: time.Duration(seconds * float64(r.Iters) * 1e9), Mallocs: uint64(mallocs) * uint64(r.Iters)}
			if seconds, ok := r.Value(ProcessorUnit); ok {
				s.Extra = []Metric{{seconds * 1e9, "cpu-ns/op"}}
			}
			return s, nil
		}
	}
	return Sample{}, fmt.Errorf("no result (%v): %s", err, out) //nolint:errorlint // it may be nil
}
