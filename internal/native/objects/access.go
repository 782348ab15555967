package objects

import (
	"cmp"
	"context"
	"errors"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/pysync/pysync/internal/native/binding"
	"github.com/pysync/pysync/internal/native/capi"
	"github.com/pysync/pysync/pure"
)

// An access is a way to work a threading.Lock or RLock. An RLock's owner is an OS
// thread, so taking one leaves the goroutine locked to its thread. Waiting does not:
// a crowd would use up the threads.
type access interface {
	try() (bool, error)
	wait(ctx context.Context) error
	release() (wasLocked bool, err error)
}

// inMemory works on the object's own PyMutex, and needs no thread state.
type inMemory struct {
	*importedLock
	engine *binding.Engine // the user's, for that of the run may have been closed
}

func (m inMemory) bits() *uint8              { return (*uint8)(m.address) }
func (m inMemory) state() *binding.Recursive { return (*binding.Recursive)(m.address) }

func (m inMemory) try() (bool, error) {
	if m.recursive && m.reenter() {
		return true, nil
	}
	if m.engine.MutexLockTimed(nil, m.bits(), 0, 0) != pure.LockAcquired {
		return false, nil
	}
	m.own()
	return true, nil
}

func (m inMemory) wait(ctx context.Context) error {
	err := m.engine.MutexLockContext(ctx, nil, m.bits())
	if err == nil {
		m.own()
	}
	return err
}

// reenter first looks without locking the caller to its thread, as the owner is already. A goroutine
// that is held up while it is locked keeps its thread, so a crowd could take one each.
func (m inMemory) reenter() bool {
	if !m.isOwner() {
		return false
	}
	runtime.LockOSThread()
	if !m.isOwner() {
		runtime.UnlockOSThread()
		return false
	}
	m.state().Extra++
	return true
}

func (m inMemory) isOwner() bool { return atomic.LoadUint64(&m.state().Owner) == m.holder() }

func (m inMemory) own() {
	if m.recursive {
		runtime.LockOSThread()
		atomic.StoreUint64(&m.state().Owner, m.holder())
	}
}

func (m inMemory) release() (bool, error) {
	switch {
	case !m.recursive:
	case !m.isOwner():
		return false, nil // Python code on this thread has released it
	case m.state().Extra > 0:
		m.state().Extra--
		return true, nil
	default:
		atomic.StoreUint64(&m.state().Owner, 0)
	}
	return m.engine.MutexTryUnlock(m.bits()), nil
}

// byMethods calls the object's acquire and release.
type byMethods struct {
	*importedLock
	engine *binding.Engine
}

// slice is the longest that one call of acquire waits. It is how late a cancellation
// may be noticed, and how long Finalize may be kept waiting.
const slice = 20 * time.Millisecond

// attached calls fn attached, unless the object's interpreter has stopped.
func (m byMethods) attached(fn func() error) error {
	if m.run.tornDownByCaller() { // no internal call is let in any more
		python := m.engine.Interpreter
		defer python.Release(python.Ensure())
		return fn()
	}
	err := binding.ErrNotRunning
	refused := m.run.AttachInternal(func() {
		if m.run.over.Err() == nil { // or else this is a later one
			err = fn()
		}
	})
	return cmp.Or(refused, err)
}

// maxTrying is how many goroutines may try locks at once. A try may have to wait for the
// interpreter, on an OS thread, so a crowd that tried all at once would take a thread each.
const maxTrying = 16

func (m byMethods) try() (bool, error) {
	if !m.engine.Interpreter.Attached() { // one that is has a thread already, and must not wait in Go
		m.run.trying <- struct{}{}
		defer func() { <-m.run.trying }()
	}
	return m.acquire(0)
}

func (m byMethods) acquire(timeout time.Duration) (won bool, err error) {
	err = m.attached(func() (err error) {
		won, err = m.callAcquire(timeout)
		if won && m.recursive {
			runtime.LockOSThread()
		}
		return err
	})
	return won, err
}

func (m byMethods) wait(ctx context.Context) error {
	return m.engine.KeepOpen(func() error { return m.takeTurns(ctx) })
}

func (m byMethods) takeTurns(ctx context.Context) error {
	// A waiter in Python takes an OS thread, so goroutines go there one at a time. One
	// that is attached has a thread already, and must not wait in Go with the GIL.
	if !m.engine.Interpreter.Attached() {
		select {
		case m.turn <- struct{}{}:
			defer func() { <-m.turn }()
		case <-ctx.Done():
		}
	}
	for ctx.Err() == nil {
		timeout := slice
		deadline, has := ctx.Deadline()
		if has {
			timeout = min(timeout, max(time.Until(deadline), time.Microsecond))
		}
		won, err := m.acquire(timeout)
		if won || err != nil {
			return err
		}
	}
	return ctx.Err()
}

func (m byMethods) release() (bool, error) {
	err := m.attached(m.callRelease)
	if errors.Is(err, binding.ErrNotRunning) {
		m.releaseRefused.Store(true)
	}
	var raised *capi.Exception
	if errors.As(err, &raised) && raised.Type == "RuntimeError" {
		return false, nil
	}
	return true, err
}
