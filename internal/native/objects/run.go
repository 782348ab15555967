// Package objects joins locks and Python objects, in both directions: it gives Python
// objects over Go's locks, and gives Go the locks of Python's threading module.
//
// Python never calls into Go for an exported lock. Its half is the files in the folder
// python, on top of package cfunc.
package objects

import (
	"context"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/pysync/pysync/internal/native/capi"
	"github.com/pysync/pysync/internal/native/loaded"
)

// A Host is an open libpython.
type Host struct{ *loaded.Opening }

// A run is what belongs to one life of an interpreter, from its start to its stop.
type run struct {
	Host // which may have been closed
	api  *capi.API

	// over is done once no Python code of this run can run again.
	over context.Context
	end  context.CancelFunc

	trying chan struct{} // has a value for each goroutine that is trying a lock by its methods

	// finalizer is the state of the thread that is tearing Python down, or 0.
	finalizer atomic.Uintptr
	// Only that thread uses these.
	claims []*claim
	paused uintptr  // see pauseOthers
	forced []string // the names of the locks that Python never left

	// mu is never held during a call into Python, which may wait for the GIL.
	mu       sync.Mutex
	module   *module               // nil until the first Export
	exports  map[exportKey]*export // what Python may still refer to
	layouts  *layouts              // nil until the first LockOf
	imported map[capi.Object]*importedLock
	dropped  []capi.Object // references that Go no longer needs, until someone is attached
}

// latest is the run of the process's one Python, or nil.
var latest atomic.Pointer[run]

// current returns the run of h's interpreter. The caller is attached.
func (h Host) current() *run {
	r := &run{
		Host: h, api: h.API(), trying: make(chan struct{}, maxTrying),
		exports: map[exportKey]*export{}, imported: map[capi.Object]*importedLock{},
	}
	r.over, r.end = context.WithCancel(context.Background())
	if latest.CompareAndSwap(nil, r) {
		h.AtStop.Add(r.stopping)
		h.AfterStop.Add(r.stopped)
	}
	return latest.Load()
}

// locks returns all that are shared.
func (r *run) locks() ([]*export, []*importedLock) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Collect(maps.Values(r.exports)), slices.Collect(maps.Values(r.imported))
}

// tornDownByCaller reports whether a finalizer has called the caller as Python stops.
func (r *run) tornDownByCaller() bool {
	state := r.finalizer.Load()
	return state != 0 && r.over.Err() == nil && r.OwnEngine().Interpreter.Own() == state
}

// detached calls wait without the GIL, which may be that of a later run.
func (r *run) detached(wait func()) {
	if r.OwnEngine().Interpreter.Attached() {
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
