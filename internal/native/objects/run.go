// Package objects joins locks and Python objects, in both directions: it gives Python
// objects over Go's locks, and gives Go the locks of Python's threading module.
//
// Python never calls into Go for an exported lock. Its half is the files in the folder
// python, on top of package cfunc.
package objects

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/pysync/pysync/internal/native/binding"
	"github.com/pysync/pysync/internal/native/capi"
	"github.com/pysync/pysync/internal/native/loaded"
)

// A Host is an open libpython.
type Host struct {
	*loaded.Opening
	// AttachInternal calls fn attached, for work that ends soon, so that Finalize waits for it.
	AttachInternal func(fn func()) error
}

// A run is what belongs to one life of an interpreter, from its start to its stop.
type run struct {
	api    *capi.API
	engine *binding.Engine

	// over is done once no Python code of this run can run again.
	over context.Context
	end  context.CancelFunc

	// finalizer is the state of the thread that is tearing Python down, or 0.
	finalizer atomic.Uintptr

	// mu is never held during a call into Python, which may wait for the GIL.
	mu       sync.Mutex
	module   *module               // nil until the first Export
	exports  map[exportKey]*export // what Python may still refer to
	byTally  map[uintptr]*export   // the same
	layouts  *layouts              // nil until the first LockOf
	imported map[capi.Object]*importedLock
	dropped  []capi.Object // references that Go no longer needs, until someone is attached
}

var (
	runsMu sync.Mutex
	runs   = map[*capi.API]*run{}
	// abandoned keeps the runs that ended with waiters, whose entries are still in the
	// parking lot. An unlock writes to those, and a new lock must not get their address.
	abandoned []*run
)

// current returns the run of h's interpreter. The caller is attached.
func (h Host) current() *run {
	runsMu.Lock()
	defer runsMu.Unlock()
	r := runs[h.API()]
	if r == nil {
		r = &run{
			api: h.API(), engine: h.Engine(),
			exports: map[exportKey]*export{}, byTally: map[uintptr]*export{}, imported: map[capi.Object]*importedLock{},
		}
		r.over, r.end = context.WithCancel(context.Background())
		runs[r.api] = r
		h.AtStop(r.stopping)
		h.AfterStop(r.stopped)
	}
	return r
}

// stopping is the last moment at which any thread can use objects.
func (r *run) stopping() {
	r.finalizer.Store(r.engine.Interpreter.Own())
	r.dropUnused()
	for _, l := range r.importedLocks() {
		l.dropStaleHold()
	}
}

// stopped releases what Python's threads held when they were cut off.
func (r *run) stopped() {
	r.end()
	waiters := r.releaseExports()
	runsMu.Lock()
	defer runsMu.Unlock()
	if delete(runs, r.api); waiters {
		abandoned = append(abandoned, r)
	}
}

// tornDownByCaller reports whether a finalizer has called the caller as Python stops.
func (r *run) tornDownByCaller() bool {
	state := r.finalizer.Load()
	return state != 0 && r.over.Err() == nil && r.engine.Interpreter.Own() == state
}

// detached calls wait without the GIL, which may be that of a later run.
func (r *run) detached(wait func()) {
	if r.engine.Interpreter.Attached() {
		defer r.api.Call("PyEval_RestoreThread", r.api.Call("PyEval_SaveThread"))
	}
	wait()
}

// once returns *slot, which r.mu guards, after filling it from build if it is nil.
// Two callers may both build, since neither can wait for the other while attached.
func once[T any](r *run, slot **T, build func() (*T, error)) (*T, error) {
	r.mu.Lock()
	known := *slot
	r.mu.Unlock()
	if known != nil {
		return known, nil
	}
	built, err := build()
	if err != nil {
		return nil, err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if *slot == nil {
		*slot = built
	}
	return *slot, nil
}
