package cases

import (
	"context"
	"runtime"
	"sync"
	"syscall"
	"unsafe"

	"github.com/puzpuzpuz/xsync/v4"
	"golang.org/x/sync/semaphore"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/futex"
	"github.com/pysync/pysync/pure"
)

// Each loop is a function of its own on a concrete type. An interface or a type
// parameter would turn the inlined fast paths into calls.

func uncontendedCases() []Case {
	mutex := Case{"Lock", []Impl{
		on("sync", lockSync),
		on("sync-again", lockSync),
		on("pure", lockPure),
		on("pure-packed", lockPacked),
		on("compiled", lockCompiled),
		{"handle", lockHandle},
		looping("channel", lockChannel),
		looping("semaphore", lockSemaphore),
	}}
	if runtime.GOOS == "linux" {
		mutex.Impls = append(mutex.Impls, on("futex", lockFutex))
	}
	return []Case{
		mutex,
		{"Quick/op=RWMutex.RLock", []Impl{on("sync", readSync), on("pure", readPure), {"rbmutex", readBiased}}},
		{"Quick/op=RWMutex.Lock", []Impl{on("sync", writeSync), on("pure", writePure), {"rbmutex", writeBiased}}},
		{"Quick/op=Once.Do", []Impl{on("sync", onceSync), on("pure", oncePure)}},
		{"SetEvent", []Impl{looping("channel", waitChannel), on("pure", waitEvent)}},
	}
}

// on is the Impl of a loop over a new zero value.
func on[L any](name string, loop func(l *L, n int)) Impl {
	return Impl{name, func(env Env) (Sample, error) {
		l := alone[L]()
		return repeat(env.Time, func(n int) { loop(l, n) }), nil
	}}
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

func lockHandle(env Env) (Sample, error) {
	memory, free, err := foreignMemory()
	if err != nil {
		return Sample{}, err
	}
	h := env.Reference.MutexAt(unsafe.Pointer(&memory[0]))
	return repeat(env.Time, func(n int) {
		for range n {
			h.Lock()
			h.Unlock()
		}
	}), free()
}

// foreignMemory maps a page that Go does not manage.
func foreignMemory() (memory []byte, free func() error, err error) {
	memory, err = syscall.Mmap(-1, 0, 4096, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_PRIVATE|syscall.MAP_ANON)
	return memory, func() error { return syscall.Munmap(memory) }, err
}

func lockChannel(n int) {
	c := make(chan struct{}, 1)
	for range n {
		c <- struct{}{}
		<-c
	}
}

func lockSemaphore(n int) {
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

func readBiased(env Env) (Sample, error) {
	l := xsync.NewRBMutex()
	return repeat(env.Time, func(n int) {
		for range n {
			l.RUnlock(l.RLock())
		}
	}), nil
}

func writeBiased(env Env) (Sample, error) {
	l := xsync.NewRBMutex()
	return repeat(env.Time, func(n int) {
		for range n {
			l.Lock()
			l.Unlock()
		}
	}), nil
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

func waitChannel(n int) {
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
