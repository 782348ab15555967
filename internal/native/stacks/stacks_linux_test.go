//go:build (amd64 || arm64) && !android

package stacks

import (
	"runtime"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync/internal/dev/watch"
)

// smallest returns the least stack among n threads that goroutines get at once.
func smallest(t *testing.T, n int) uintptr {
	sizes := make(chan uintptr, n)
	var taken sync.WaitGroup
	taken.Add(n)
	watch.All(t, n, func(int) {
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		LeaveSmall()
		sizes <- OfCaller().Size
		taken.Done()
		taken.Wait()
	})
	least := <-sizes
	for range n - 1 {
		least = min(least, <-sizes)
	}
	return least
}

func TestNoSmallThreadIsLeft(t *testing.T) {
	const small = 128 << 10
	large := min(wantedSize(), 8<<20) - 8<<10
	assert.GreaterOrEqual(t, smallest(t, 8), large, "from the start")

	attr := newAttributes()
	libc.Call("pthread_attr_setstacksize", uintptr(attr), small)
	libc.Call("pthread_setattr_default_np", uintptr(attr))
	if defaultSize() != small {
		t.Skip("the stacks are large from the start, and this C library cannot make them smaller")
	}
	enough.Store(0)
	threads, _ := runtime.ThreadCreateProfile(nil)
	threads += 20
	assert.Less(t, smallest(t, threads), large)
	// These threads are out of Enlarge's reach, and are idle only afterwards.
	var busy sync.WaitGroup
	busy.Add(threads)
	enlarged := make(chan struct{})
	done := watch.Start(threads, func(int) {
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		busy.Done()
		<-enlarged
	})
	busy.Wait()
	Enlarge()
	close(enlarged)
	watch.Recv(t, "the busy threads", done)
	assert.GreaterOrEqual(t, smallest(t, threads), large)
}
