package seam

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync/internal/dev/watch"
)

type lanes struct {
	_     [0]uint32
	bytes [4]uint8
}

func TestByteOperationsKeepToTheirLane(t *testing.T) {
	for i := range 4 {
		l := lanes{bytes: [4]uint8{0xa0, 0xb1, 0xc2, 0xd3}}
		p, want := &l.bytes[i], l.bytes
		assert.Equal(t, want[i], Load8(p))
		seen, ok := CAS8(p, 0, 1)
		assert.Equal(t, []any{want[i], false}, []any{seen, ok})
		seen, ok = CAS8(p, want[i], 0xff)
		assert.Equal(t, []any{want[i], true}, []any{seen, ok})
		assert.EqualValues(t, 0xff, Swap8(p, 9))

		for v := range uint8(5) {
			for _, op := range []struct {
				call     func(*uint8, func(*uint8))
				from, to uint8
			}{{LockOr, 0, 1}, {UnlockOr, 1, 0}} {
				Store8(p, v)
				slow := false
				op.call(p, func(*uint8) { slow = true })
				want[i] = v
				if v == op.from {
					want[i] = op.to
				}
				assert.Equal(t, v != op.from, slow)
				assert.Equal(t, want, l.bytes)
			}
		}
	}
}

func TestANeighbourNeverFailsCAS8(t *testing.T) {
	var l lanes
	var failures [4]int
	watch.All(t, 4, func(g int) {
		for i := range 200_000 {
			if _, ok := CAS8(&l.bytes[g], uint8(i), uint8(i+1)); !ok {
				failures[g]++
			}
		}
	})
	assert.Zero(t, failures)
}

func TestClearIfOddRefusesMisuse(t *testing.T) {
	for old, want := range map[uintptr]uintptr{0: 0, 1: 0, 3: 0, 4: 4, 10: 10} {
		word := old
		assert.Equal(t, old, ClearIfOdd(&word))
		assert.Equal(t, want, word)
	}
}
