package pure_test

import (
	"sync/atomic"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync/internal/dev/watch"
	"github.com/pysync/pysync/pure"
)

func addressOf[T any](p *T) unsafe.Pointer { return unsafe.Pointer(p) }

func TestSizes(t *testing.T) {
	word := unsafe.Sizeof(uintptr(0))
	assert.EqualValues(t, 1, unsafe.Sizeof(pure.Mutex{}))
	assert.EqualValues(t, 1, unsafe.Sizeof(pure.Event{}))
	assert.EqualValues(t, 1, unsafe.Sizeof(pure.OnceFlag{}))
	assert.EqualValues(t, 4, unsafe.Sizeof(pure.SeqLock{}))
	assert.EqualValues(t, 8, unsafe.Sizeof(pure.WaitGroup{}))
	assert.EqualValues(t, 24, unsafe.Sizeof(pure.RecursiveMutex{}))
	assert.Equal(t, word, unsafe.Sizeof(pure.RWMutex{}))
	assert.Equal(t, word, unsafe.Sizeof(pure.RawMutex{}))
	assert.Equal(t, 5*word, unsafe.Sizeof(pure.Cond{}))
}

// On 32-bit machines a misaligned 64-bit atomic panics.
func TestWideWordsAreAlignedAfterASmallField(t *testing.T) {
	s := new(struct {
		_  uint32
		wg pure.WaitGroup
		_  uint32
		m  pure.RecursiveMutex
	})
	assert.Zero(t, uintptr(addressOf(&s.wg))%8)
	assert.Zero(t, uintptr(addressOf(&s.m))%8)
	assert.NotPanics(t, func() {
		s.wg.Add(1)
		s.m.Lock(1)
	})
}

// A packed is one aligned word whose bytes can be used as locks or as data.
type packed struct {
	_     [0]uint32
	bytes [4]uint8
}

func lockIn[T any](p *packed, offset int) *T { return (*T)(addressOf(&p.bytes[offset])) }

func TestALockTouchesOnlyItsByte(t *testing.T) {
	for offset := range 4 {
		for _, fill := range []uint8{0, 1, 3, 4, 0xff} {
			var p packed
			holding := func(v uint8) [4]uint8 {
				bytes := [4]uint8{fill, fill, fill, fill}
				bytes[offset] = v
				return bytes
			}
			p.bytes = holding(0)
			m := lockIn[pure.Mutex](&p, offset)
			m.Lock()
			assert.Equal(t, holding(1), p.bytes)
			m.LockTimed(1, 0)
			assert.Equal(t, holding(3), p.bytes)
			m.Unlock()
			assert.Panics(t, m.Unlock)
			assert.Equal(t, holding(0), p.bytes)

			e := lockIn[pure.Event](&p, offset)
			assert.False(t, e.WaitTimed(0, false))
			assert.Equal(t, holding(2), p.bytes)
			e.Notify()
			e.Wait()
			assert.Equal(t, holding(1), p.bytes)

			p.bytes = holding(0)
			assert.NoError(t, lockIn[pure.OnceFlag](&p, offset).Do(succeed))
			assert.Equal(t, holding(4), p.bytes)
		}
	}
}

// Under -race this also shows that a lock's traffic is not blamed on its neighbours.
func TestNeighboursChangeWhileALockIsInUse(t *testing.T) {
	rounds := scaled(20_000)
	for offset := range 4 {
		var p packed
		var room occupancy
		var lockersLeft, lostWrites atomic.Int32
		lockersLeft.Store(2)
		m := lockIn[pure.Mutex](&p, offset)
		watch.All(t, 5, func(g int) {
			if g == offset || g == 4 {
				for range rounds {
					m.Lock()
					room.visit()
					m.Unlock()
				}
				lockersLeft.Add(-1)
				return
			}
			var want uint8
			spinUntil(func() bool {
				for range 50 {
					if increment(&p.bytes[g]) != want {
						lostWrites.Add(1)
					}
					want++
				}
				return lockersLeft.Load() == 0
			})
		})
		assert.Zero(t, lostWrites.Load())
		assert.Equal(t, occupancy{visits: 2 * rounds}, room)
		assert.Zero(t, m.Bits())
	}
}

// increment is a real load and store each time. It returns the old value.
//
//go:noinline
func increment(p *uint8) uint8 {
	*p++
	return *p - 1
}

func TestFourLocksInOneWord(t *testing.T) {
	var p packed
	var rooms [4]occupancy
	rounds := scaled(10_000)
	watch.All(t, 12, func(g int) {
		m := lockIn[pure.Mutex](&p, g%4)
		for range rounds {
			m.Lock()
			rooms[g%4].visit()
			m.Unlock()
		}
	})
	for _, room := range rooms {
		assert.Equal(t, occupancy{visits: 3 * rounds}, room)
	}
	assert.Zero(t, p.bytes)
}
