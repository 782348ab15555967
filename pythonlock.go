package pysync

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/misuse"
	"github.com/pysync/pysync/internal/native/capi"
	"github.com/pysync/pysync/internal/native/objects"
)

// A PythonLock is a threading.Lock or threading.RLock, for goroutines to take. It keeps
// the object alive. Its methods work attached or not, and let go of the GIL to wait.
//
// An RLock belongs to the goroutine that locks it, which stays on its OS thread until it
// has unlocked it as often. That goroutine may lock it again, and so may Python code that
// it runs.
//
// Once Python has stopped, the lock goes on working among goroutines. Whatever a Python
// thread held of it has then been released.
//
// On some versions the methods call those of the object. If one raises an exception, as
// at Ctrl-C on the main thread, LockContext returns it and the others panic with it.
type PythonLock struct{ lock *objects.PythonLock }

// LockOf returns the lock that a PyObject is. Any object but a threading.Lock or RLock
// is an error. The caller keeps its own reference, and need not be attached.
func (l *Library) LockOf(object unsafe.Pointer) (*PythonLock, error) {
	return l.adopt("LockOf", "", func(api *capi.API) (capi.Object, error) {
		if object == nil {
			return 0, errors.New("the object is nil")
		}
		return api.Call("Py_NewRef", uintptr(object)), nil
	})
}

// ImportLock is [Library.LockOf] for an attribute of a module, which it imports. The
// name may have dots:
//
//	lock, err := lib.ImportLock("__main__", "cache.lock")
func (l *Library) ImportLock(module, name string) (*PythonLock, error) {
	call := fmt.Sprintf("ImportLock %q from %q", name, module)
	return l.adopt(call, module+"."+name, func(api *capi.API) (capi.Object, error) {
		if strings.ContainsRune(module+name, 0) {
			return 0, errors.New("a name cannot contain a zero byte")
		}
		object, err := api.Import(module)
		for part := range strings.SplitSeq(name, ".") {
			if err != nil {
				break
			}
			outer := object
			object, err = api.Attr(outer, part)
			api.Drop(outer)
		}
		return object, err
	})
}

// adopt returns the lock that find returns a new reference to.
func (l *Library) adopt(call, name string, find func(*capi.API) (capi.Object, error)) (*PythonLock, error) {
	var lock *objects.PythonLock
	err := l.inPython(func(host objects.Host) error {
		object, err := find(host.API())
		if err != nil {
			return err
		}
		defer host.API().Drop(object)
		lock, err = host.LockOf(object, name)
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("pysync: %s: %w", call, err)
	}
	return &PythonLock{lock}, nil
}

// Lock waits for the lock and takes it.
func (p *PythonLock) Lock() { must(p.LockContext(context.Background())) }

// LockContext takes the lock and returns nil, or leaves it alone and returns ctx.Err().
func (p *PythonLock) LockContext(ctx context.Context) error { return publicError(p.lock.Acquire(ctx)) }

// TryLock takes the lock if it is free, and reports whether it did.
func (p *PythonLock) TryLock() bool {
	won, err := p.lock.TryAcquire()
	must(err)
	return won
}

// LockTimed waits at most timeout for the lock, and reports whether it took it. A
// negative timeout means for ever, and zero means try once.
func (p *PythonLock) LockTimed(timeout time.Duration) bool {
	won := p.TryLock()
	if won || timeout == 0 {
		return won
	}
	ctx := context.Background()
	if timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, timeout)
		defer cancel()
	}
	err := p.LockContext(ctx)
	if !errors.Is(err, context.DeadlineExceeded) {
		must(err)
	}
	return err == nil
}

// Unlock releases the lock. It panics if a Lock is not locked, or if this goroutine
// does not hold an RLock.
func (p *PythonLock) Unlock() {
	ok, err := p.lock.Release()
	must(err)
	if !ok {
		misuse.Panic("PythonLock.Unlock", "the lock is not locked, or is an RLock that this goroutine does not hold")
	}
}
