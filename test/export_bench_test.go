package test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync"
)

// BenchmarkWithLock times an uncontended with statement on each kind of exported lock,
// and reports it as a ratio to threading's in the same run. It uses the libpython that
// Open("") finds.
func BenchmarkWithLock(b *testing.B) {
	lib, err := pysync.Open("")
	if err != nil {
		b.Skip(err)
	}
	require.NoError(b, lib.Initialize())
	exportAll(b, lib)
	require.NoError(b, lib.Run(`
def loop(l, n):
    for _ in range(n):
        with l: pass`))
	for _, pair := range [][2]string{{"lock", "Lock"}, {"rlock", "RLock"}, {"rw.reader", "Lock"}} {
		b.Run(pair[0], func(b *testing.B) {
			// Each has a copy of the loop, because Python specializes code for the types that it meets.
			run := func(lock string) {
				require.NoError(b,
					lib.Run(fmt.Sprintf("type(loop)(loop.__code__.replace(), globals())(%s, %d)", lock, b.N)))
			}
			run(pair[0])
			b.StopTimer()
			began := time.Now()
			run("threading." + pair[1] + "()")
			b.ReportMetric(float64(b.Elapsed())/float64(time.Since(began)), "×threading")
		})
	}
}
