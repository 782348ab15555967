package control_test

import (
	"flag"
	"math/rand/v2"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/check/gosearch/control"
)

var seeds = flag.Uint64("programs", 100, "how many random programs of each family to run")

// Each result that Go gives is one that the search reaches, and each of those is one
// that Go's documentation allows.
func TestStandInsMeanWhatGoMeans(t *testing.T) {
	programs, runs := *seeds, 30
	if testing.Short() {
		programs, runs = 12, 5
	}
	for _, f := range families {
		t.Run(f.name, func(t *testing.T) {
			var inGo, inSearch, inModel, schedules int
			for seed := range programs {
				allowed := f.generate(seed)
				p, real, searched := allowed.program, map[result]bool{}, map[result]bool{}
				for run := 0; run < runs && !allowed.blocks; run++ {
					real[p.inGo(pauses(seed, run))] = true
				}
				schedules += p.inSearch(t, func(r result) { searched[r] = true })

				require.Empty(t, without(real, searched), "Go gives these, and the search does not: seed %d, %v", seed,
					p.goroutines)
				require.Empty(t, without(searched, allowed.results), "Go does not allow these: seed %d, %v", seed,
					p.goroutines)
				if f.exact {
					require.Empty(t, without(allowed.results, searched), "the search misses these: seed %d, %v", seed,
						p.goroutines)
				}
				inGo, inSearch, inModel = inGo+len(real), inSearch+len(searched), inModel+len(allowed.results)
			}
			require.NotZero(t, inGo)
			t.Logf("%d programs have %d results in Go, %d in %d schedules of the search, and %d in the model", programs,
				inGo, inSearch, schedules, inModel)
		})
	}
}

func without(all, some map[result]bool) (rest []result) {
	for r := range all {
		if !some[r] {
			rest = append(rest, r)
		}
	}
	return rest
}

// pauses returns what holds each goroutine up, so that Go's runs differ.
func pauses(seed uint64, run int) func(g int) {
	var sources [maxGoroutines]*rand.Rand
	for g := range sources {
		sources[g] = rand.New(rand.NewPCG(seed, uint64(run*maxGoroutines+g)))
	}
	return func(g int) {
		for range sources[g].IntN(3) {
			runtime.Gosched()
		}
		if sources[g].IntN(4) == 0 {
			for began := time.Now(); time.Since(began) < durations[1]; {
				runtime.Gosched()
			}
		}
	}
}

func (p *program) inSearch(t *testing.T, reached func(result)) int {
	defer underControl()()
	var r result
	main := func() { p.start(&r, func(int) {}, func() {}) }
	return search{create: func() { r = result{} }, main: main, rare: true, polls: true, enough: func() bool {
		require.Empty(t, control.Observed().Panic)
		reached(r)
		control.EndAll()
		return false
	}}.run()
}
