package pure

import (
	"context"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/core/line"
	"github.com/pysync/pysync/internal/core/race"
	"github.com/pysync/pysync/internal/core/seam"
	"github.com/pysync/pysync/internal/core/waitq"
)

// A Cond is a condition variable that can replace sync.Cond, and whose waits
// can time out or be cancelled. CPython has no counterpart.
//
// Waiters are woken in the order in which they called a Wait method, and only
// by Signal or Broadcast, which synchronizes before the wait that it ends. A
// waiter that gives up has not used a signal.
type Cond struct {
	_ noCopy

	// L is held while the condition is looked at or changed.
	L sync.Locker

	// home is where it was first used, to notice a copy. A pointer to itself
	// would keep the finalizer of whatever contains it from ever running.
	home    uintptr
	waiters uint32     // in its group and its queue; written with the bucket locked
	group   *condGroup // nil until the first Wait
}

// NewCond returns a Cond whose L is l.
func NewCond(l sync.Locker) *Cond { return &Cond{L: l} }

// Wait unlocks c.L, sleeps until it is signalled, and locks c.L again. No signal
// sent after the unlocking is missed.
func (c *Cond) Wait() {
	c.checkCopy()
	since := hang.Now()
	if !seam.FreeRunning() || !c.joinGroup() {
		c.await(wait{timeout: forever})
		return
	}
	hang.WaitOn(unsafe.Pointer(c), since, &c.group.sleep)
	c.relock()
}

// WaitTimed is Wait with a limit on the sleep, and reports whether it was
// signalled. Either way it returns with c.L locked, however long that takes.
func (c *Cond) WaitTimed(timeout time.Duration) bool { return c.await(wait{timeout: timeout}) }

// WaitContext is Wait until ctx is done. It returns nil if it was signalled and
// ctx.Err() if not, and either way with c.L locked. If ctx is already done, it
// does not unlock c.L at all.
func (c *Cond) WaitContext(ctx context.Context) error {
	if ctx.Err() == nil && c.await(wait{timeout: forever, cancel: ctx.Done()}) {
		return nil
	}
	return ctx.Err()
}

func (c *Cond) await(how wait) (signalled bool) {
	c.checkCopy()
	hang.Wait(hang.Cond, unsafe.Pointer(c), func() { signalled = c.waitInQueue(how) })
	c.relock()
	return signalled
}

// relock locks c.L after a sleep. Its holder has most likely just signalled, or was
// woken as well, and is about to let go: a Mutex's backoff would be too long.
func (c *Cond) relock() {
	m, ok := c.L.(*Mutex)
	if !ok {
		c.L.Lock()
		return
	}
	if !m.free() {
		seam.SpinUntil(line.ShortSpin, m.free)
	}
	m.Lock()
}

// waitInQueue joins c's queue, unlocks c.L and sleeps. It reports whether it was signalled.
func (c *Cond) waitInQueue(how wait) bool {
	w := waitq.NewWaiter(c.key())
	b := waitq.Lot.Lock(c.key())
	b.Push(w)
	c.count(+1)
	b.Unlock()
	c.unlockOr(func() bool { return !c.sleep(w, wait{}) })
	return c.sleep(w, how)
}

// unlockOr unlocks c.L for a waiter. If that panics, the waiter must not swallow a
// signal: it leaves, and if leave reports that a signal came first, passes that on.
func (c *Cond) unlockOr(leave func() bool) {
	unlocked := false
	defer func() {
		if !unlocked && !leave() {
			c.Signal()
		}
	}()
	c.L.Unlock()
	unlocked = true
}

// sleep waits as w, which it then frees, and reports whether w was signalled.
func (c *Cond) sleep(w *waitq.Waiter, how wait) bool {
	signalled := how.inQueueUnless(w, func() bool { c.count(-1); return true }) == seam.Posted
	w.Free()
	if signalled {
		race.Acquire(c.key())
	}
	return signalled
}

// Signal wakes the oldest waiter, if there is one. c.L need not be held.
func (c *Cond) Signal() {
	c.checkCopy()
	if seam.Load(&c.waiters) == 0 {
		return
	}
	race.Release(c.key())
	b := waitq.Lot.Lock(c.key())
	if c.group.signal() {
		c.count(-1)
		b.Unlock()
		return
	}
	w := b.Pop(c.key())
	if w == nil {
		b.Unlock()
		return
	}
	c.count(-1)
	b.Unlock()
	w.Post()
}

// Broadcast wakes every waiter. c.L need not be held.
func (c *Cond) Broadcast() {
	c.checkCopy()
	if seam.Load(&c.waiters) == 0 {
		return
	}
	race.Release(c.key())
	b := waitq.Lot.Lock(c.key())
	c.group.broadcast()
	woken := b.PopAll(c.key())
	c.count(-int32(seam.Peek(&c.waiters)))
	b.Unlock()
	woken.Wake()
}

func (c *Cond) key() unsafe.Pointer { return unsafe.Pointer(&c.waiters) }

// count changes c.waiters. Unlocking the bucket publishes that, so only the tools need an atomic store.
func (c *Cond) count(change int32) {
	if seam.FreeRunning() {
		c.waiters += uint32(change)
		return
	}
	seam.Store(&c.waiters, seam.Peek(&c.waiters)+uint32(change))
}

func (c *Cond) checkCopy() {
	if !seam.Shortcuts || atomic.LoadUintptr(&c.home) != uintptr(unsafe.Pointer(c)) {
		c.settle()
	}
}

// keepOnHeap is opaque to escape analysis. On a stack, a Cond could be moved.
var keepOnHeap = func(*Cond) {}

// settle makes this address c's home, and panics if it has another.
func (c *Cond) settle() {
	keepOnHeap(c)
	race.Hide()
	atomic.CompareAndSwapUintptr(&c.home, 0, uintptr(unsafe.Pointer(c)))
	home := atomic.LoadUintptr(&c.home)
	race.Show()
	if home != uintptr(unsafe.Pointer(c)) {
		panic("sync.Cond is copied") // sync's value, for programs that test for it
	}
}
