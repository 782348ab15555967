package seam

import (
	"runtime"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync/internal/dev/watch"
)

func TestAPauseGoesByTheClock(t *testing.T) {
	assert.True(t, ClockRuns())
	began := time.Now()
	Spin(time.Millisecond)
	assert.GreaterOrEqual(t, time.Since(began), time.Millisecond)
}

func TestPausesEndAndCountWhereTheClockStandsStill(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		assert.Equal(t, time.Microsecond, Spin(time.Microsecond))
		assert.Positive(t, GiveWay())
		assert.False(t, ClockRuns())
	})
}

func TestAloneFollowsGOMAXPROCS(t *testing.T) {
	if runtime.NumCPU() == 1 {
		t.Skip("needs two processors")
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, procs := range []int{1, 2, 1} {
		runtime.GOMAXPROCS(procs)
		watch.Until(t, "Alone to change", func() bool { return Alone() == (procs == 1) })
	}
}
