package cases

import (
	"math"
	"math/bits"
	"time"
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
			if left -= n; left <= 0 {
				return time.Duration(leading+1)<<dropped - 1
			}
		}
	}
	return math.MaxInt64
}

// FairnessUnit is the unit of Jain's index, in percent.
const FairnessUnit = "fairness-percent"

// fairness is Jain's index: 1 if all n had equal turns, and 1/n if one had them all.
func fairness(turns []int64) float64 {
	var sum, squares float64
	for _, n := range turns {
		sum += float64(n)
		squares += float64(n) * float64(n)
	}
	return sum * sum / (float64(len(turns)) * squares)
}
