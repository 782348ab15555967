package bench

import (
	"math"
	"math/bits"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

// precision is how many leading bits of a duration a histogram keeps: enough
// for an error of at most 1 in 32.
const precision = 6

// A histogram counts durations by their magnitude and leading bits.
type histogram struct {
	counts [64][1 << precision]int64
	total  int64
}

func (h *histogram) add(d time.Duration) {
	dropped := max(bits.Len64(uint64(d))-precision, 0)
	h.counts[dropped][d>>dropped]++
	h.total++
}

// quantile returns a duration that the share q of those added do not exceed.
func (h *histogram) quantile(q float64) time.Duration {
	left := int64(math.Ceil(q * float64(h.total)))
	for dropped := range h.counts {
		for leading, n := range h.counts[dropped] {
			left -= n
			if left <= 0 {
				return time.Duration(leading+1)<<dropped - 1
			}
		}
	}
	return math.MaxInt64
}

// fairness is Jain's index: 1 if all n had equal turns, and 1/n if one had them all.
func fairness(turns []int64) float64 {
	var sum, squares float64
	for _, n := range turns {
		sum += float64(n)
		squares += float64(n) * float64(n)
	}
	return sum * sum / (float64(len(turns)) * squares)
}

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
