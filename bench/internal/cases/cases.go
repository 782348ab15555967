// Package cases holds the workloads and takes one sample of each.
package cases

import (
	"errors"
	"fmt"
	"regexp"
	"runtime"
	"slices"
	"time"

	"github.com/pysync/pysync"
)

// A Case is one workload, with the implementations that it compares. The first
// is the baseline.
type Case struct {
	Name  string // in the form of a Go sub-benchmark: Family/key=value/...
	Impls []Impl
}

// Has reports whether c compares the implementation of that name.
func (c Case) Has(impl string) bool {
	return slices.ContainsFunc(c.Impls, func(i Impl) bool { return i.Name == impl })
}

// An Impl is one implementation's side of a Case.
type Impl struct {
	Name string
	Run  func(Env) (Sample, error)
}

// An Env is what a sample needs from outside.
type Env struct {
	Time      time.Duration   // how long to measure
	CrowdTime time.Duration   // how long to measure a crowd, which takes time to form a convoy
	RustPeer  string          // the path of the program that runs parking_lot, if there is one
	Out       string          // the folder with the binaries of package swap
	Reference *pysync.Library // lock.c as a shared library, with this build's spin count
	Parked    int             // the size of the large crowd of the Wake cases
}

// A Sample is one measurement.
type Sample struct {
	Ops     int64
	Elapsed time.Duration
	Mallocs uint64
	Extra   []Metric
}

// ErrSkipped is the error of an Impl that this machine lacks.
var ErrSkipped = errors.New("skipped")

// A Metric is a figure other than time and allocations.
type Metric struct {
	Value float64
	Unit  string
}

// Line returns s in Go's benchmark format. As there, allocations are rounded down.
func (s Sample) Line(c Case, impl Impl) string {
	line := fmt.Sprintf("Benchmark%s/impl=%s %d %.4f ns/op %d allocs/op",
		c.Name, impl.Name, s.Ops, float64(s.Elapsed)/float64(s.Ops), s.Mallocs/uint64(s.Ops))
	for _, m := range s.Extra {
		line += fmt.Sprintf(" %.4f %s", m.Value, m.Unit)
	}
	return line
}

// Spins are the two spin counts; the tag pygil_disabled selects the second.
var Spins = []int{0, 40}

// All returns the cases of the build that has this spin count. The spinning
// build has only those that spinning affects.
func All(spin int) []Case {
	contended := slices.Concat(mutexCases(spin), waitCases(spin), contextCases(spin))
	if spin != 0 {
		return contended
	}
	return slices.Concat(swappedCases(), uncontendedCases(), contended, rwCases(), queueCases(), wakeCases())
}

// Select returns the cases of All whose names match run, each with its baseline
// and the implementations that match impl.
func Select(spin int, run, impl *regexp.Regexp) (selected []Case) {
	for _, c := range All(spin) {
		others := slices.DeleteFunc(slices.Clone(c.Impls[1:]), func(i Impl) bool { return !impl.MatchString(i.Name) })
		if run.MatchString(c.Name) && (len(others) > 0 || impl.MatchString(c.Impls[0].Name)) {
			selected = append(selected, Case{c.Name, append(c.Impls[:1:1], others...)})
		}
	}
	return selected
}

func mallocs() uint64 {
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return stats.Mallocs
}

// repeat times loop, which does its operation n times, in batches that are long
// enough to hide the clock.
func repeat(d time.Duration, loop func(n int)) Sample {
	n := 1
	for began := time.Now(); time.Since(began) < d/16; n *= 2 {
		loop(n)
	}
	var s Sample
	before := mallocs()
	for began := time.Now(); s.Elapsed < d; s.Elapsed = time.Since(began) {
		loop(n)
		s.Ops += int64(n)
	}
	s.Mallocs = mallocs() - before
	return s
}

// looping is the Impl of a loop that needs no set-up.
func looping(name string, loop func(n int)) Impl {
	return Impl{name, func(env Env) (Sample, error) { return repeat(env.Time, loop), nil }}
}

// A guarded is a lock with its data on one cache line, and nothing else there.
type guarded[L any] struct {
	count int64
	lock  L
	_     [256]byte
}

// alone returns a lock on the heap that shares its cache line with no other.
//
//go:noinline
func alone[L any]() *L { return &new(guarded[L]).lock }

// Measure takes one sample. A window in which no operation ended, as when the
// machine paused the process, gives no time per operation, so it is widened.
func Measure(impl Impl, env Env) (Sample, error) {
	for ; env.Time < time.Minute; env.Time, env.CrowdTime = 2*env.Time, 2*env.CrowdTime {
		if s, err := impl.Run(env); err != nil || s.Ops > 0 {
			return s, err
		}
	}
	return Sample{}, errors.New("no operation ended within a sample shorter than a minute")
}
