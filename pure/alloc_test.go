package pure_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync/internal/core/seam"
	"github.com/pysync/pysync/internal/core/waitq"
	"github.com/pysync/pysync/pure"
)

func needPlainBuild(t *testing.T) {
	if seam.Sanitized || testing.CoverMode() != "" {
		t.Skip("an instrumented build inlines less, and sync.Pool drops items in it")
	}
}

func TestUncontendedCallsDoNotAllocate(t *testing.T) {
	needPlainBuild(t)
	l, ctx := newLocks(), t.Context()
	var thread pure.Thread
	var section pure.CriticalSection
	for name, f := range map[string]func(){
		"Mutex":           func() { l.mutex.Lock(); l.mutex.TryLock(); l.mutex.Unlock() },
		"LockContext":     func() { _ = l.mutex.LockContext(ctx); l.mutex.Unlock() },
		"Event":           func() { l.event.Notify(); l.event.Wait(); _ = l.event.WaitContext(ctx) },
		"RWMutex":         func() { l.rw.Lock(); l.rw.Unlock(); l.rw.RLock(); l.rw.RUnlock() },
		"RecursiveMutex":  func() { l.recursive.Lock(1); l.recursive.Unlock(1) },
		"RawMutex":        func() { l.raw.Lock(); l.raw.Unlock() },
		"SeqLock":         func() { l.seq.LockWrite(); l.seq.UnlockWrite(); l.seq.EndRead(l.seq.BeginRead()) },
		"CriticalSection": func() { section.Begin(&thread, &l.mutex); section.End(&thread) },
		"Cond":            func() { l.cond.Signal(); l.cond.Broadcast() },
		"WaitGroup":       func() { l.group.Add(1); l.group.Done(); l.group.Wait() },
	} {
		assert.Zero(t, testing.AllocsPerRun(100, f), name)
	}
	assert.Zero(t, testing.AllocsPerRun(100, func() {
		calls := 0
		_ = l.once.Do(func() error { calls++; return nil })
	}), "OnceFlag with a closure")
}

func TestASteadyUntimedParkDoesNotAllocate(t *testing.T) {
	needPlainBuild(t)
	l := newLocks()
	nothing := func() {}
	for name, c := range map[string]struct{ hold, wait, release func() }{
		"Mutex":     {l.mutex.Lock, func() { l.mutex.Lock(); l.mutex.Unlock() }, l.mutex.Unlock},
		"RWMutex":   {l.rw.Lock, func() { l.rw.RLock(); l.rw.RUnlock() }, l.rw.Unlock},
		"RawMutex":  {l.raw.Lock, func() { l.raw.Lock(); l.raw.Unlock() }, l.raw.Unlock},
		"Event":     {func() { l.event = pure.Event{} }, l.event.Wait, l.event.Notify},
		"Cond":      {nothing, l.cond.Wait, l.cond.Signal},
		"WaitGroup": {func() { l.group.Add(1) }, l.group.Wait, l.group.Done},
		"Park": {
			nothing,
			func() { pure.ParkIfEqual(&l.word, 0, forever, nil, false) },
			func() { pure.Unpark(addressOf(&l.word), nil) },
		},
	} {
		begin, end := make(chan struct{}), make(chan struct{})
		go func() {
			for range begin {
				c.wait()
				end <- struct{}{}
			}
		}()
		assert.Zero(t, testing.AllocsPerRun(100, func() {
			c.hold()
			begin <- struct{}{}
			spinUntil(func() bool { return waitq.Asleep(l) == 1 || l.raw.Bits() > 1 || l.cond.Waiters() == 1 })
			c.release()
			<-end
		}), name)
		close(begin)
	}
}
