package pure_test

import (
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync/internal/core/misuse"
	"github.com/pysync/pysync/internal/dev/watch"
	"github.com/pysync/pysync/pure"
)

func TestRecursiveMutex(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var m pure.RecursiveMutex
		owner := pure.NewIdent()
		other := owner + 1<<32 // the same to a 32-bit comparison
		assertMisuse(t, "RecursiveMutex.Unlock", misuse.NotOwner, func() { m.Unlock(owner) })
		for range 3 {
			m.Lock(owner)
		}
		assertMisuse(t, "RecursiveMutex.Lock", misuse.ZeroIdent, func() { m.Lock(0) })
		assertMisuse(t, "RecursiveMutex.Unlock", misuse.ZeroIdent, func() { m.Unlock(0) })
		assertMisuse(t, "RecursiveMutex.IsLockedBy", misuse.ZeroIdent, func() { m.IsLockedBy(0) })
		assertMisuse(t, "RecursiveMutex.Unlock", misuse.NotOwner, func() { m.Unlock(other) })

		rival := run(func() { m.Lock(other) })
		for range 3 {
			assert.True(t, rival.blocked())
			assert.True(t, m.IsLockedBy(owner))
			m.Unlock(owner)
		}
		rival.returned(t)
		assert.False(t, m.IsLockedBy(owner))
		m.Unlock(other)
		assert.Equal(t, new(pure.RecursiveMutex), &m)
	})
}

func TestRecursiveMutexStress(t *testing.T) {
	var m pure.RecursiveMutex
	var room occupancy
	rounds := scaled(4000)
	watch.All(t, 8, func(g int) {
		id := pure.NewIdent()
		for range rounds {
			for range g%3 + 1 {
				m.Lock(id)
			}
			for range g % 3 {
				m.Unlock(id)
			}
			room.visit()
			m.Unlock(id)
		}
	})
	assert.Equal(t, occupancy{visits: 8 * rounds}, room)
	assert.Equal(t, new(pure.RecursiveMutex), &m)
}
