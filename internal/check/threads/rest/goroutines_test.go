package rest

import (
	"iter"
	"os"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/dev/watch"
)

const here = "pysync/internal/check/threads/rest."

//go:noinline
func busy(wait func()) { wait() }

//go:noinline
func idle(wait func()) { wait() }

func TestOnlyGoroutinesInACallAreCounted(t *testing.T) {
	var all sync.WaitGroup
	release := make(chan struct{})
	wait := func() { <-release }
	all.Go(wait)
	all.Go(func() { busy(wait) })
	all.Go(func() { busy(func() { idle(wait) }) })
	var d Dump
	watch.Until(t, "both sleep", func() bool { return d.Sleepers(here+"busy", "none") == 2 })
	assert.Equal(t, 1, d.Sleepers(here+"busy", here+"idle"))
	close(release)
	assert.Zero(t, d.Sleepers(here+"busy", "none"), "a goroutine that has been woken is no sleeper")
	all.Wait()
}

// The runtime keeps these open to packages that have come to depend on them.

//go:linkname semacquire sync.runtime_Semacquire
func semacquire(*uint32)

//go:linkname semrelease sync.runtime_Semrelease
func semrelease(count *uint32, handOff bool, skip int)

//go:linkname gopark runtime.gopark
func gopark(commit func(g, argument unsafe.Pointer) bool, argument unsafe.Pointer, reason, traceReason uint8, skip int)

//go:linkname goready runtime.goready
func goready(g unsafe.Pointer, skip int)

//go:norace
//go:nosplit
func commit(g, argument unsafe.Pointer) bool {
	*(*uintptr)(argument) = uintptr(g)
	return true
}

func TestEveryWayToBlockCounts(t *testing.T) {
	var count uint32
	parked := new(unsafe.Pointer)
	release, ready := func() { semrelease(&count, false, 0) }, func() { goready(*parked, 0) }
	ways := map[string][2]func(){
		"the runtime's semaphore": {func() { semacquire(&count) }, release},
		"gopark with no reason":   {func() { gopark(commit, unsafe.Pointer(parked), 0, 0, 0) }, ready},
		"gopark with any reason":  {func() { gopark(commit, unsafe.Pointer(parked), 1, 0, 0) }, ready},
	}
	if runtime.GOOS == "linux" {
		for _, name := range []string{"the poller", "a system call"} {
			r, w, err := os.Pipe()
			require.NoError(t, err)
			if name == "a system call" {
				r.Fd() // makes it block
			}
			ways[name] = [2]func(){func() { _, _ = r.Read(make([]byte, 1)); _ = r.Close() }, func() { _ = w.Close() }}
		}
		ways["a coroutine"] = [2]func(){func() {
			next, _ := iter.Pull(func(func(int) bool) { semacquire(&count) })
			next()
		}, release}
	}
	for name, way := range ways {
		var d Dump
		done := watch.Start(1, func(int) { busy(way[0]) })
		watch.Until(t, name+" counts", func() bool { return d.Sleepers(here+"busy", "") == 1 })
		way[1]()
		assert.Zero(t, d.Sleepers(here+"busy", ""), name)
		watch.Recv(t, name, done)
	}
}

var garbage atomic.Pointer[[]byte]

func TestAWaitThatEndsByItselfIsNoSleep(t *testing.T) {
	var stop atomic.Bool
	ways := []func(){
		runtime.GC, runtime.GC, func() { time.Sleep(time.Millisecond) },
		func() { b := make([]byte, 1<<20); garbage.Store(&b) },
	}
	runtime.GC() // the first one waits on a channel for its workers
	done := watch.Start(len(ways), func(i int) {
		for !stop.Load() {
			busy(ways[i])
		}
	})
	var d Dump
	for range 10 {
		assert.Zero(t, d.Sleepers(here+"busy", ""))
	}
	stop.Store(true)
	watch.Recv(t, "they stop", done)
}
