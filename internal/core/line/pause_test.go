package line

import (
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync/internal/core/seam"
)

func always() bool { return true }

// It is not inlined, so that the lock is on the heap and keeps its address.
//
//go:noinline
func fresh(t *testing.T) unsafe.Pointer {
	if seam.SpinClock() == 0 {
		t.Skip("with one processor nobody spins")
	}
	lock := unsafe.Pointer(new([16]byte))
	*historyOf(lock) = history{}
	return lock
}

const wide, narrow = 1000 * time.Hour, -time.Hour

func TestWaitersBackOffOnlyUnderHeavyContention(t *testing.T) {
	lock := fresh(t)
	spinsOf20 := func(window time.Duration) (spins int) {
		for range 20 {
			if SoonFree(lock, window, always) {
				spins++
			}
		}
		return spins
	}
	assert.Equal(t, 20, spinsOf20(narrow))
	assert.Equal(t, 2, spinsOf20(wide))
	assert.Equal(t, maxBackoff, historyOf(lock).backoff)
	assert.Equal(t, 18, spinsOf20(narrow))
}

func TestAfterASpinInVainNobodySpinsUntilAWaitEnds(t *testing.T) {
	lock := fresh(t)
	assert.False(t, SoonFree(lock, narrow, func() bool { return false }))
	assert.False(t, SoonFree(lock, narrow, always))
	Waited(lock)
	assert.True(t, SoonFree(lock, narrow, always))
}
