package bench

import (
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync"
)

// Wrappers has the four targets of the compiled engine. An "x-sync" is its time over that of sync.
func BenchmarkWrappers(b *testing.B) {
	_, err := pysync.Compiled()
	require.NoError(b, err)

	b.Run("uncontended/target=1.3", func(b *testing.B) {
		const turns = 2_000_000
		timed := func(loop func()) float64 {
			began := time.Now()
			loop()
			return float64(time.Since(began)) / turns
		}
		againstSync(b,
			func() float64 { return timed(func() { lockCompiled(alone[pysync.Mutex](), turns) }) },
			func() float64 { return timed(func() { lockSync(alone[sync.Mutex](), turns) }) })
	})
	for _, goroutines := range []int{2, 8, 256, 10_000} {
		for _, hold := range holds {
			for _, outside := range []int{0, someWork} {
				name := fmt.Sprintf("contended/goroutines=%d/hold=%s/outside=%d/target=2", goroutines, hold.name,
					outside)
				b.Run(name, func(b *testing.B) {
					timed := func(newTurn func(*testing.B) turn) float64 {
						l := load{goroutines: goroutines, hold: hold.steps, outside: outside}
						metrics, err := l.run(benchTime(), newTurn(b))
						require.NoError(b, err)
						return metrics["ns/op"]
					}
					againstSync(b, func() float64 { return timed(compiledTurn) },
						func() float64 { return timed(syncTurn) })
				})
			}
		}
	}
	b.Run("drain/target=25", func(b *testing.B) {
		const writers = 5000
		againstSync(b,
			func() float64 { return float64(drain(alone[pysync.RWMutex](), writers)) / writers },
			func() float64 { return float64(drain(alone[sync.RWMutex](), writers)) / writers })
	})
	rw := alone[pysync.RWMutex]()
	b.Run("overtaken/waiter=reader/target=5", func(b *testing.B) { starve(b, rw, rw.RLocker()) })
	b.Run("overtaken/waiter=writer/target=5", func(b *testing.B) { starve(b, rw, rw) })
}

// againstSync takes three samples of each side in turn, and reports the median ratio.
func againstSync(b *testing.B, compiled, standard func() float64) {
	var times, ratios []float64
	for range 3 {
		ns := compiled()
		times, ratios = append(times, ns), append(ratios, ns/standard())
	}
	slices.Sort(times)
	slices.Sort(ratios)
	b.ReportMetric(times[1], "ns/op")
	b.ReportMetric(ratios[1], "x-sync")
}
