package pure_test

import (
	"runtime"
	"slices"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync/internal/core/misuse"
	"github.com/pysync/pysync/internal/core/waitq"
	"github.com/pysync/pysync/internal/dev/watch"
	"github.com/pysync/pysync/pure"
)

func TestRawMutexStacksItsWaitersInTheWord(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var m pure.RawMutex
		assertMisuse(t, "RawMutex.Unlock", misuse.NotLocked, m.Unlock)
		assert.Zero(t, m.Bits())
		m.Lock()
		assert.EqualValues(t, 1, m.Bits())

		var waiters []call[bool]
		var words []uintptr
		for range 3 {
			words = append(words, m.Bits())
			waiters = append(waiters, run(m.Lock))
			assert.NotContains(t, words, m.Bits())
		}
		assert.Zero(t, waitq.Queued(&m))
		runtime.GC() // the stack is linked by addresses that the collector cannot see
		runtime.GC()
		for i, w := range slices.Backward(waiters) {
			m.Unlock()
			w.returned(t)
			assert.Equal(t, words[i], m.Bits())
		}
		m.Unlock()
		assert.Zero(t, m.Bits())
	})
}

func TestRawMutexStress(t *testing.T) {
	var m pure.RawMutex
	var room occupancy
	rounds := scaled(5000)
	watch.All(t, 16, func(g int) {
		for i := range rounds {
			if g == 0 && i%500 == 0 {
				runtime.GC()
			}
			m.Lock()
			room.visit()
			m.Unlock()
		}
	})
	assert.Equal(t, occupancy{visits: 16 * rounds}, room)
	assert.Zero(t, m.Bits())
}
