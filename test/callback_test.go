package test

import (
	"runtime"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/dev/watch"
	"github.com/pysync/pysync/internal/native/binding"
)

// scrapligo 249: purego has 2,000 callback slots, and never frees one.
func TestTenThousandClosures(t *testing.T) {
	eachLibrary(t, func(t *testing.T, lib *pysync.Library) {
		goroutines, sum := runtime.NumGoroutine(), 0
		n := scaled(10_000)
		for i := range n {
			at := fresh()
			require.NoError(t, lib.OnceFlagAt(at).Do(func() error { sum += i; return nil }))
			lib.Unpark(at, func(any, bool) { sum += i })
		}
		assert.Equal(t, (n-1)*n, sum)
		assert.Zero(t, binding.PendingCallbacks())
		watch.Until(t, "no goroutine to be left", func() bool { return runtime.NumGoroutine() <= goroutines })
	})
}

func TestCallbackThatDoesNotReturn(t *testing.T) {
	eachLibrary(t, func(t *testing.T, lib *pysync.Library) {
		for _, leave := range []func(){runtime.Goexit, func() { panic("boom") }} {
			run := func(fn func()) {
				watch.Recv(t, "the goroutine", start(func() {
					defer func() { _ = recover() }()
					fn()
					t.Error("the call returned")
				}))
			}
			once, word := lib.OnceFlagAt(fresh()), (*uint32)(fresh())
			failing := func() { _ = once.Do(func() error { leave(); return nil }) }
			run(failing)
			run(func() { attach(t, lib, func(*pysync.Thread) { failing() }) })
			assert.Zero(t, once.Bits())
			assert.NoError(t, once.Do(func() error { return nil }))

			run(func() { lib.Unpark(unsafe.Pointer(word), func(any, bool) { leave() }) })
			assert.Equal(t, pysync.ParkTimeout, pysync.ParkIfEqualIn(lib, nil, word, 0, time.Microsecond, nil, false),
				"the bucket is free")
		}
		assert.Zero(t, binding.PendingCallbacks())
	})
}

func TestEveryBlockingCallSuspendsItsThreadsSections(t *testing.T) {
	eachLibrary(t, func(t *testing.T, lib *pysync.Library) {
		if lib.IsPython() && !lib.FreeThreaded() {
			t.Skip("under a GIL a section locks nothing")
		}
		for name, blocker := range blockers(t, lib) {
			if name == "raw" || name == "seqlock" {
				continue // as in C, these never detach
			}
			guard, b := lib.MutexAt(fresh()), blocker()
			begun := make(chan struct{})
			ended := start(func() {
				attach(t, lib, func(thread *pysync.Thread) {
					var section pysync.CriticalSection
					section.BeginAt(thread, guard)
					close(begun)
					b.wait(thread)
					assert.True(t, guard.IsLocked(), name)
					section.End(thread)
				})
			})
			watch.Recv(t, "the section", begun)
			watch.Until(t, name+" to suspend the section", func() bool { return !guard.IsLocked() })
			b.open()
			watch.Recv(t, name, ended)
		}
	})
}
