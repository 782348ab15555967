package byteop

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync/internal/dev/watch"
)

func TestOperationsTouchOneByte(t *testing.T) {
	for i := range 8 {
		bytes := [8]uint8{0xf0, 0xf1, 0xf2, 0xf3, 0xf4, 0xf5, 0xf6, 0xf7}
		want := bytes
		assert.Equal(t, want[i], Load(&bytes[i]))
		assert.False(t, CompareAndSwap(&bytes[i], want[i]&0x7f, 0))
		assert.Equal(t, want, bytes)
		assert.True(t, CompareAndSwap(&bytes[i], want[i], 0x80))
		assert.EqualValues(t, 0x80, Swap(&bytes[i], 7))
		want[i] = 7
		assert.Equal(t, want, bytes)
	}
}

func TestNoIncrementIsLost(t *testing.T) {
	const rounds = 100_001
	var bytes [2]uint8
	watch.All(t, 6, func(g int) {
		for p, done := &bytes[g%2], 0; done < rounds; {
			old := Load(p)
			if CompareAndSwap(p, old, old+1) {
				done++
			}
		}
	})
	assert.Equal(t, [2]uint8{3 * rounds % 256, 3 * rounds % 256}, bytes)
}
