package test

import (
	"runtime/debug"
	"sync/atomic"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/dev/watch"
)

func TestLastHolderMayFreeTheMutex(t *testing.T) {
	eachC(t, func(t *testing.T, lib *pysync.Library) {
		defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
		for range scaled(1000) {
			page, err := unix.Mmap(-1, 0, 1, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
			require.NoError(t, err)
			m := lib.MutexAt(unsafe.Pointer(&page[0]))
			m.Lock()
			last := start(func() {
				m.LockTimed(watch.Limit, 0)
				m.Unlock()
				assert.NoError(t, unix.Munmap(page))
			})
			untilParked(t, m)
			require.NotPanics(t, m.Unlock)
			watch.Recv(t, "the last holder", last)
		}
	})
}

// The race detector ignores atomic operations outside Go's memory, so the engine must tell it.
func TestARawMutexInForeignMemoryOrdersItsHolders(t *testing.T) {
	eachC(t, func(t *testing.T, lib *pysync.Library) {
		page, err := unix.Mmap(-1, 0, 16, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
		require.NoError(t, err)
		m, finished := lib.RawMutexAt(unsafe.Pointer(&page[0])), (*atomic.Bool)(unsafe.Pointer(&page[8]))
		count := 0
		first := start(func() { m.Lock(); count++; m.Unlock(); finished.Store(true) })
		watch.Until(t, "the first holder", finished.Load)
		m.Lock()
		count++
		m.Unlock()
		watch.Recv(t, "the first holder", first)
		assert.Equal(t, 2, count)
		assert.NoError(t, unix.Munmap(page))
	})
}
