package bench

import (
	"context"
	"runtime"
	"sync"
	"syscall"
	"testing"
	"unsafe"

	"github.com/puzpuzpuz/xsync/v4"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/semaphore"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/futex"
	"github.com/pysync/pysync/pure"
)

// Each loop is a function of its own on a concrete type. An interface or a type
// parameter would turn the inlined fast paths into calls.

func BenchmarkLock(b *testing.B) {
	on(b, "sync", lockSync)
	on(b, "sync-again", lockSync) // shows the noise
	on(b, "pure", lockPure)
	on(b, "pure-packed", lockPacked)
	on(b, "compiled", lockCompiled)
	b.Run("impl=handle", lockHandle)
	on(b, "channel", lockChannel)
	on(b, "semaphore", lockSemaphore)
	if runtime.GOOS == "linux" {
		on(b, "futex", lockFutex)
	}
}

func BenchmarkReadLock(b *testing.B) {
	on(b, "sync", readSync)
	on(b, "pure", readPure)
	on(b, "rbmutex", readBiased)
}

func BenchmarkWriteLock(b *testing.B) {
	on(b, "sync", writeSync)
	on(b, "pure", writePure)
	on(b, "rbmutex", writeBiased)
}

func BenchmarkFinishedOnce(b *testing.B) {
	on(b, "sync", onceSync)
	on(b, "pure", oncePure)
}

func BenchmarkSetEvent(b *testing.B) {
	on(b, "channel", waitChannel)
	on(b, "pure", waitEvent)
}

// on runs a loop over a new zero value.
func on[L any](b *testing.B, impl string, loop func(l *L, n int)) {
	b.Run("impl="+impl, func(b *testing.B) {
		b.ReportAllocs()
		loop(alone[L](), b.N)
	})
}

func lockSync(l *sync.Mutex, n int) {
	for range n {
		l.Lock()
		l.Unlock()
	}
}

func lockPure(l *pure.Mutex, n int) {
	for range n {
		l.Lock()
		l.Unlock()
	}
}

func lockCompiled(l *pysync.Mutex, n int) {
	for range n {
		l.Lock()
		l.Unlock()
	}
}

func lockFutex(l *futex.Mutex, n int) {
	for range n {
		l.Lock()
		l.Unlock()
	}
}

// A packed is a mutex with other data in the same word.
type packed struct {
	_      [0]uint32
	before uint8
	mutex  pure.Mutex
	after  uint16
}

func lockPacked(l *packed, n int) {
	l.before, l.after = 0xff, 0xffff
	for range n {
		l.mutex.Lock()
		l.mutex.Unlock()
	}
}

// lockHandle uses a page that Go does not manage.
func lockHandle(b *testing.B) {
	memory, err := syscall.Mmap(-1, 0, 4096, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_PRIVATE|syscall.MAP_ANON)
	require.NoError(b, err)
	h := reference(b).MutexAt(unsafe.Pointer(&memory[0]))
	b.ReportAllocs()
	b.ResetTimer()
	for range b.N {
		h.Lock()
		h.Unlock()
	}
	require.NoError(b, syscall.Munmap(memory))
}

func lockChannel(_ *struct{}, n int) {
	c := make(chan struct{}, 1)
	for range n {
		c <- struct{}{}
		<-c
	}
}

func lockSemaphore(_ *struct{}, n int) {
	s := semaphore.NewWeighted(1)
	for range n {
		_ = s.Acquire(context.Background(), 1)
		s.Release(1)
	}
}

func readSync(l *sync.RWMutex, n int) {
	for range n {
		l.RLock()
		l.RUnlock()
	}
}

func readPure(l *pure.RWMutex, n int) {
	for range n {
		l.RLock()
		l.RUnlock()
	}
}

func writeSync(l *sync.RWMutex, n int) {
	for range n {
		l.Lock()
		l.Unlock()
	}
}

func writePure(l *pure.RWMutex, n int) {
	for range n {
		l.Lock()
		l.Unlock()
	}
}

func readBiased(_ *struct{}, n int) {
	l := xsync.NewRBMutex()
	for range n {
		l.RUnlock(l.RLock())
	}
}

func writeBiased(_ *struct{}, n int) {
	l := xsync.NewRBMutex()
	for range n {
		l.Lock()
		l.Unlock()
	}
}

func onceSync(l *sync.Once, n int) {
	for range n {
		l.Do(func() {})
	}
}

func oncePure(l *pure.OnceFlag, n int) {
	for range n {
		_ = l.Do(func() error { return nil })
	}
}

func waitChannel(_ *struct{}, n int) {
	c := make(chan struct{})
	close(c)
	for range n {
		<-c
	}
}

func waitEvent(l *pure.Event, n int) {
	l.Notify()
	for range n {
		l.Wait()
	}
}
