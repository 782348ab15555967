package seam

import (
	"runtime"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync/internal/dev/watch"
)

func TestNobodySpinsWhereTheClockStandsStill(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		looks := 0
		assert.False(t, SpinUntil(time.Hour, func() bool { looks++; return false }))
		assert.Equal(t, 1, looks)

		time.Sleep(time.Until(epoch) + time.Hour)
		looks = 0
		assert.False(t, SpinUntil(time.Microsecond, func() bool { looks++; return looks == 1000 }))
	})
}

func TestSpinningFollowsGOMAXPROCS(t *testing.T) {
	if runtime.NumCPU() == 1 {
		t.Skip("needs two processors")
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, procs := range []int{1, 2} {
		runtime.GOMAXPROCS(procs)
		watch.Until(t, "the change to be noticed", func() bool { return SpinClock() == 0 == (procs == 1) })
	}
	began := time.Now()
	// Each turn is made slow, so that it is the clock that ends the spin on any machine.
	SpinUntil(time.Millisecond, func() bool { time.Sleep(time.Microsecond); return false })
	assert.GreaterOrEqual(t, time.Since(began), time.Millisecond)
}
