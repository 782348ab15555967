package objects

import (
	"cmp"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/native/capi"
	"github.com/pysync/pysync/internal/native/dl"
)

// An importedLock is what Go knows of one threading.Lock or RLock. It owns a reference, which is
// never given up once Python has begun to stop, so that the memory stays.
//
// While Python runs, the object is the lock, and holds only follows it. Afterwards holds
// is the lock: goroutines go on excluding each other, and Python's holders are gone.
type importedLock struct {
	run       *run
	object    capi.Object
	recursive bool
	address   unsafe.Pointer // of its mutex, or else of the object
	name      string         // for a report of hangs; guarded by run.mu
	turn      chan struct{}  // see byMethods
	users     int            // guarded by run.mu

	releaseRefused atomic.Bool // a goroutine could not release the object, for Python was stopping

	mu       sync.Mutex
	holds    map[uint64]int // the depth, by thread ident for an RLock and under 0 for a Lock
	released chan struct{}  // closed at the next release, if somebody waits for holds
}

// LockOf returns the lock that object is. Its name may be empty. The caller is attached.
func (h Host) LockOf(object capi.Object, name string) (*PythonLock, error) {
	r := h.current()
	r.dropUnused()
	known, err := once(r, &r.layouts, func() (*layouts, error) { return findLayouts(r.api, h.Engine().Opaque) })
	if err != nil {
		return nil, err
	}
	its := r.api.Call("PyObject_Type", object)
	defer r.api.Drop(its)
	c, recursive := known.plain, int32(r.api.Call("PyType_IsSubtype", its, known.recursive.object)) != 0
	if recursive {
		c = known.recursive
	} else if its != c.object {
		class, _ := r.api.Text(its)
		return nil, fmt.Errorf("the object is of %s, not a threading.Lock or RLock", class)
	}
	if its != c.object {
		c.offset = 0 // a subclass may have methods of its own
	}

	a := r.retain(object, name, recursive, c.offset)
	l := &PythonLock{a, inMemory{a, h.Engine()}}
	if c.offset == 0 {
		l.access = byMethods{a, h.Engine()}
	}
	runtime.AddCleanup(l, r.unretain, a)
	return l, nil
}

func (r *run) retain(object capi.Object, name string, recursive bool, offset uintptr) *importedLock {
	r.api.Call("Py_IncRef", object)
	r.mu.Lock()
	defer r.mu.Unlock()
	a := r.imported[object]
	if a != nil {
		r.dropped = append(r.dropped, object)
	} else {
		a = &importedLock{
			run: r, object: object, recursive: recursive, address: dl.Pointer(object + offset),
			turn: make(chan struct{}, 1), holds: map[uint64]int{},
		}
		r.imported[object] = a
	}
	a.name = cmp.Or(name, a.name, fmt.Sprintf("of Python's at %#x", object))
	a.users++
	return a
}

// unretain runs in a cleanup, which must not wait for the GIL.
func (r *run) unretain(a *importedLock) {
	r.mu.Lock()
	defer r.mu.Unlock()
	a.mu.Lock()
	defer a.mu.Unlock()
	a.users--
	if a.users == 0 && len(a.holds) == 0 {
		delete(r.imported, a.object)
		r.dropped = append(r.dropped, a.object)
	}
}

func (r *run) dropUnused() {
	r.mu.Lock()
	dropped := r.dropped
	r.dropped = nil
	r.mu.Unlock()
	r.api.Drop(dropped...)
}

func (a *importedLock) heldByGo() bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	return len(a.holds) > 0
}

// callAcquire calls the object's acquire. The caller is attached.
func (a *importedLock) callAcquire(timeout time.Duration) (bool, error) {
	won, err := ask(a.run.api, a.object, "acquire", uintptr(1), timeout)
	return won == "True", err
}

func (a *importedLock) callRelease() error {
	_, err := ask(a.run.api, a.object, "release")
	return err
}

// dropStaleHold forgets a hold of Go's that Python has released, as it may for a Lock.
func (a *importedLock) dropStaleHold() {
	if a.recursive || !a.heldByGo() {
		return
	}
	won, _ := a.callAcquire(0)
	if won {
		a.mu.Lock()
		clear(a.holds)
		a.mu.Unlock()
		_ = a.callRelease()
	}
}
