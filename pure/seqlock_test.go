package pure_test

import (
	"math"
	"runtime"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync/internal/core/misuse"
	"github.com/pysync/pysync/internal/core/waitq"
	"github.com/pysync/pysync/internal/dev/watch"
	"github.com/pysync/pysync/pure"
)

func TestSeqLockStates(t *testing.T) {
	var s pure.SeqLock
	assertMisuse(t, "SeqLock.UnlockWrite", misuse.NoWrite, s.UnlockWrite)
	assertMisuse(t, "SeqLock.AbandonWrite", misuse.NoWrite, s.AbandonWrite)
	assert.Zero(t, s.Bits())

	begun := s.BeginRead()
	s.LockWrite()
	assert.EqualValues(t, 1, s.Bits())
	assert.False(t, s.EndRead(begun))
	s.AbandonWrite()
	assert.True(t, s.EndRead(begun))

	s.LockWrite()
	s.UnlockWrite()
	assert.False(t, s.EndRead(begun))
	assert.False(t, s.AfterFork())
	assert.EqualValues(t, 2, s.BeginRead())

	*(*uint32)(addressOf(&s)) = math.MaxUint32 - 1
	s.LockWrite()
	s.UnlockWrite()
	assert.Zero(t, s.Bits(), "the sequence wraps")
}

func TestEveryEndOfAWriteWakesThoseWhoWait(t *testing.T) {
	for name, end := range map[string]func(*pure.SeqLock){
		"UnlockWrite":  (*pure.SeqLock).UnlockWrite,
		"AbandonWrite": (*pure.SeqLock).AbandonWrite,
		"AfterFork":    func(s *pure.SeqLock) { s.AfterFork() },
	} {
		bubble(t, name, func(t *testing.T) {
			var s pure.SeqLock
			s.LockWrite()
			reader := start(s.BeginRead)
			writer := run(func() { s.LockWrite(); s.AbandonWrite() })
			assert.True(t, reader.blocked() && writer.blocked())
			assert.Zero(t, waitq.Queued(&s), "C's seqlock never shows in the parking lot")
			end(&s)
			writer.returned(t)
			assert.Equal(t, s.Bits(), reader.returned(t))
		})
	}
}

func TestSeqLockStress(t *testing.T) {
	var s pure.SeqLock
	var value, complement atomic.Int64
	var torn atomic.Int32
	complement.Store(^0)
	rounds := scaled(10_000)
	watch.All(t, 6, func(g int) {
		for i := range rounds {
			if g < 3 {
				s.LockWrite()
				n := value.Load() + 1
				value.Store(n)
				if i%16 == 0 {
					runtime.Gosched()
				}
				complement.Store(^n)
				s.UnlockWrite()
				continue
			}
			begun := s.BeginRead()
			n := value.Load()
			if i%4 == 0 {
				runtime.Gosched()
			}
			c := complement.Load()
			if s.EndRead(begun) && c != ^n {
				torn.Add(1)
			}
		}
	})
	assert.Zero(t, torn.Load())
	assert.EqualValues(t, 3*rounds, value.Load())
	assert.EqualValues(t, 6*rounds, s.Bits())
}
