package objects

import (
	"context"
	"errors"
	"runtime"

	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/native/binding"
)

// A PythonLock is one user's reference to a threading.Lock or RLock.
type PythonLock struct {
	*importedLock
	access access
}

// holder returns the key in holds of the caller, which is locked to its OS thread.
func (a *importedLock) holder() uint64 {
	if a.recursive {
		return threadIdent(a.run.api)
	}
	return 0
}

// TryAcquire takes the lock if that needs no wait.
func (l *PythonLock) TryAcquire() (bool, error) {
	defer runtime.KeepAlive(l)
	if l.run.over.Err() == nil {
		won, err := l.access.try()
		if won && l.noteHold() {
			return true, nil
		}
		if err != nil && !errors.Is(err, binding.ErrNotRunning) {
			return false, err
		}
	}
	return l.run.over.Err() != nil && l.tryAfterStop() == nil, nil
}

// Acquire takes the lock, unless ctx ends first.
func (l *PythonLock) Acquire(ctx context.Context) (err error) {
	defer runtime.KeepAlive(l)
	if err := ctx.Err(); err != nil {
		return err
	}
	won, err := l.TryAcquire()
	if won || err != nil {
		return err
	}
	hang.Wait(hang.Mutex, l.address, func() { err = l.wait(ctx) })
	return err
}

func (l *PythonLock) wait(ctx context.Context) error {
	if l.run.over.Err() == nil {
		either, cancel := context.WithCancel(ctx)
		defer cancel()
		defer context.AfterFunc(l.run.over, cancel)()
		err := l.access.wait(either)
		switch {
		case err == nil && l.noteHold():
			return nil
		case errors.Is(err, binding.ErrNotRunning):
			<-either.Done() // Python is stopping, and its finalizers may still use the lock
		case err != nil && either.Err() == nil:
			return err
		}
	}
	for ctx.Err() == nil {
		released := l.tryAfterStop()
		if released == nil {
			return nil
		}
		l.run.detached(func() {
			select {
			case <-released:
			case <-ctx.Done():
			}
		})
	}
	return ctx.Err()
}

// noteHold records that the caller has taken the object, unless that no longer counts.
func (a *importedLock) noteHold() bool {
	me := a.holder()
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.run.over.Err() != nil {
		if a.recursive {
			runtime.UnlockOSThread()
		}
		return false
	}
	a.add(me)
	return true
}

func (a *importedLock) add(me uint64) {
	if !a.recursive {
		delete(a.holds, me) // Python has released an earlier hold
	}
	a.holds[me]++
	if hang.Holders && a.holds[me] == 1 {
		hang.Acquired(hang.Mutex, a.address)
	}
}

// tryAfterStop is for when Python is gone. It takes the lock and returns nil,
// or returns what to wait for.
func (a *importedLock) tryAfterStop() <-chan struct{} {
	a.mu.Lock() // first, so that those who wait for it take no thread
	defer a.mu.Unlock()
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	me := a.holder()
	if len(a.holds) == 0 || a.recursive && a.holds[me] > 0 {
		a.add(me)
		if a.recursive {
			runtime.LockOSThread()
		}
		return nil
	}
	if a.released == nil {
		a.released = make(chan struct{})
	}
	return a.released
}

// Release undoes one Acquire, and reports whether the caller had the right to.
func (l *PythonLock) Release() (bool, error) {
	defer runtime.KeepAlive(l)
	held := l.noteRelease()
	if l.recursive && !held {
		return false, nil
	}
	if l.recursive {
		defer runtime.UnlockOSThread()
	}
	if l.run.over.Err() != nil {
		return held, nil
	}
	wasLocked, err := l.access.release()
	if errors.Is(err, binding.ErrNotRunning) {
		return held, nil
	}
	return wasLocked, err
}

func (a *importedLock) noteRelease() (held bool) {
	if a.recursive {
		runtime.LockOSThread() // or the ident could be that of a thread which another has since locked
		defer runtime.UnlockOSThread()
	}
	me := a.holder()
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.holds[me] == 0 {
		return false
	}
	a.holds[me]--
	if a.holds[me] == 0 {
		delete(a.holds, me)
		if hang.Holders {
			hang.Released(hang.Mutex, a.address)
		}
		if a.released != nil {
			close(a.released)
			a.released = nil
		}
	}
	return true
}
