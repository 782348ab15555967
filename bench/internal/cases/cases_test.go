package cases

import (
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestQuantiles(t *testing.T) {
	var h histogram
	for d := range time.Duration(100_000) {
		h.add(d + 1)
	}
	for q, want := range map[float64]time.Duration{0.0001: 10, 0.5: 50_000, 0.999: 99_900, 1: 100_000} {
		assert.GreaterOrEqual(t, h.quantile(q), want)
		assert.LessOrEqual(t, h.quantile(q), want+want/32)
	}
}

func TestFairness(t *testing.T) {
	assert.Equal(t, 1.0, fairness([]int64{7, 7, 7, 7}))
	assert.Equal(t, 0.25, fairness([]int64{0, 9, 0, 0}))
}

func TestALockThatLosesUpdatesGivesNoSample(t *testing.T) {
	var mu sync.Mutex
	var counter, lost int64
	broken := func(Env) turn {
		return turn{func(m *member) {
			mu.Lock()
			m.inside(&lost)
			mu.Unlock()
			runtime.Gosched()
		}, &counter}
	}
	_, err := Measure(load{goroutines: 2}.impl("broken", broken), Env{Time: time.Millisecond, CrowdTime: time.Millisecond})
	assert.ErrorContains(t, err, "does not exclude")
}
