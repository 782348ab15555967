package objects

import (
	"context"
	"errors"
	"runtime"
	"strconv"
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

func (m inMemory) reenter() bool {
	runtime.LockOSThread()
	if atomic.LoadUint64(&m.state().Owner) != m.holder() {
		runtime.UnlockOSThread()
		return false
	}
	m.state().Extra++
	return true
}

func (m inMemory) own() {
	if m.recursive {
		runtime.LockOSThread()
		atomic.StoreUint64(&m.state().Owner, m.holder())
	}
}

func (m inMemory) release() (bool, error) {
	switch {
	case !m.recursive:
	case atomic.LoadUint64(&m.state().Owner) != m.holder():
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
	engine         *binding.Engine
	attachInternal func(func()) error
}

// slice is the longest that one call of acquire waits. It is how late a cancellation
// may be noticed, and how long Finalize may be kept waiting.
const slice = 20 * time.Millisecond

// attached calls fn attached, unless the object's interpreter has stopped.
func (m byMethods) attached(fn func(*capi.API) error) error {
	if m.run.tornDownByCaller() { // no internal call is let in any more
		python := m.run.engine.Interpreter
		defer python.Release(python.Ensure())
		return fn(m.run.api)
	}
	err := binding.ErrNotRunning
	if refused := m.attachInternal(func() {
		if m.run.over.Err() == nil { // or else this is a later one
			err = fn(m.run.api)
		}
	}); refused != nil {
		return refused
	}
	return err
}

func (m byMethods) try() (bool, error) { return m.acquire(0) }

func (m byMethods) acquire(timeout time.Duration) (won bool, err error) {
	err = m.attached(func(api *capi.API) error {
		blocking := api.Call("PyBool_FromLong", 1)
		seconds, err := api.Checked(newFloat(api, timeout))
		if err != nil {
			return err
		}
		result, err := api.Invoke(m.object, "acquire", blocking, seconds)
		if won = result == blocking; won && m.recursive {
			runtime.LockOSThread()
		}
		api.Drop(seconds, result)
		return err
	})
	return won, err
}

// newFloat returns d in seconds. A double cannot be passed among integers, so it
// goes as text.
func newFloat(api *capi.API, d time.Duration) capi.Object {
	text := api.Call("PyUnicode_FromString", uintptr(capi.CString(strconv.FormatInt(int64(d), 10)+"e-9")))
	if text == 0 {
		return 0
	}
	defer api.Drop(text)
	return api.Call("PyFloat_FromString", text)
}

func (m byMethods) wait(ctx context.Context) error {
	return m.engine.KeepOpen(func() error { return m.takeTurns(ctx) })
}

func (m byMethods) takeTurns(ctx context.Context) error {
	// A waiter in Python takes an OS thread, so goroutines go there one at a time. One
	// that is attached has a thread already, and must not wait in Go with the GIL.
	if !m.run.engine.Interpreter.Attached() {
		select {
		case m.turn <- struct{}{}:
			defer func() { <-m.turn }()
		case <-ctx.Done():
		}
	}
	for ctx.Err() == nil {
		timeout := slice
		if deadline, has := ctx.Deadline(); has {
			timeout = min(timeout, max(time.Until(deadline), time.Microsecond))
		}
		if won, err := m.acquire(timeout); won || err != nil {
			return err
		}
	}
	return ctx.Err()
}

func (m byMethods) release() (bool, error) {
	err := m.attached(func(api *capi.API) error {
		result, err := api.Invoke(m.object, "release")
		api.Drop(result)
		return err
	})
	if raised := new(capi.Exception); errors.As(err, &raised) && raised.Type == "RuntimeError" {
		return false, nil
	}
	return true, err
}
