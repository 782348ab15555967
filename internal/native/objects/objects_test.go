package objects

import (
	"context"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/dev/watch"
)

func TestWaitTableShowsWaitsAndWhoHasWon(t *testing.T) {
	b := new(waitTable)
	b[0] = slot{since: 1, lock: 10}
	b[1] = slot{since: 2, lock: 20, mine: 1}
	b[2] = slot{since: 3, lock: 20}
	b[3] = slot{since: 4, lock: 30, holds: 1}
	b[4] = slot{lock: 40, mine: 1} // free, with what its last user left
	assert.Equal(t, map[uintptr]bool{10: false, 20: true}, b.waits())
}

func TestALockIsKeptUntilItsLastObjectHasGone(t *testing.T) {
	r := &run{exports: map[exportKey]*export{}}
	key := exportKey{Mutex, unsafe.Pointer(new(uint8))}
	tally := r.keep("first", key)
	assert.Equal(t, tally, r.keep("second", key))
	r.forget(tally)
	assert.Equal(t, "second", r.exports[key].name)
	r.forget(tally)
	assert.Empty(t, r.exports)
}

func TestPythonsLockExcludesGoroutinesAfterItHasStopped(t *testing.T) {
	over, end := context.WithCancel(t.Context())
	end()
	l := &PythonLock{importedLock: &importedLock{run: &run{over: over}, holds: map[uint64]int{}}}
	won, err := l.TryAcquire()
	require.NoError(t, err)
	require.True(t, won)
	won, _ = l.TryAcquire()
	assert.False(t, won)

	released := l.tryAfterStop()
	for _, want := range []bool{true, false} {
		held, err := l.Release()
		require.NoError(t, err)
		assert.Equal(t, want, held)
	}
	watch.Recv(t, "the release to be announced", released)
	assert.NoError(t, l.Acquire(t.Context()))
}
