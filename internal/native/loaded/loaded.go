// Package loaded reaches a shared library without cgo: a libpython, or a port that
// exports the same names. It opens the file, finds out what it can do, makes the
// calls, and starts and stops an interpreter.
package loaded

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/pysync/pysync/internal/native/binding"
	"github.com/pysync/pysync/internal/native/capi"
	"github.com/pysync/pysync/internal/native/discover"
	"github.com/pysync/pysync/internal/native/dl"
)

// An object is a shared library in this process. It is never unloaded: threads
// that Go cannot see may be inside it.
type object struct {
	handle dl.Handle
	calls  *calls
	traits binding.Traits
	about  binding.About
	api    *capi.API
	build  discover.Build

	main      starts
	watcher   watcher
	keeper    keeper
	daemons   daemons                // only the threads that stop and start Python use it
	OwnEngine func() *binding.Engine // an engine of our own, which nobody closes

	// AtStop is for when the interpreter is about to be torn down, whoever stops it. By then Python's threads
	// have been joined and Attach is refused. Its hooks are attached, and are the last that may touch an object.
	AtStop Hooks
	// AtCutOff is for when daemon threads can no longer attach, before any finalizer runs. It comes only if
	// LeavesThreads.
	AtCutOff Hooks
	// AfterStop is for when it has gone, and no thread of Python's can run again. Its hooks may use locks,
	// and nothing else of Python's.
	AfterStop Hooks

	// All that have it open share one engine, which the last one closes.
	engine *binding.Engine
	users  int
}

// An Opening is one user's hold on an object.
type Opening struct {
	*object
	closed atomic.Bool
}

// Closed reports whether o has been closed. A nil Opening has not.
func (o *Opening) Closed() bool { return o != nil && o.closed.Load() }

// Engine returns the engine that all who have the file open share.
func (o *Opening) Engine() *binding.Engine { return o.engine }

// About describes the library.
func (o *Opening) About() binding.About { return o.about }

var (
	objectsMu sync.Mutex
	objects   = map[uintptr]*object{} // by the address of PyMutex_Lock
)

// Open loads the library at path, or the one that the system's loader knows by that name.
func Open(path string) (*Opening, error) { return watched(open(path)) }

func watched(o *Opening, err error) (*Opening, error) {
	if err == nil {
		o.watchEarly() // outside objectsMu, as it may wait for the GIL
	}
	return o, err
}

func open(path string) (*Opening, error) {
	_, err := os.Stat(path)
	if err == nil || filepath.Base(path) != path {
		path, err = filepath.Abs(path)
		if err != nil {
			return nil, err
		}
		if err := dl.Inspect(path); err != nil {
			return nil, err
		}
	}
	objectsMu.Lock()
	defer objectsMu.Unlock()
	resident, hasPython := dl.Python()
	// Its symbols stay private until it has been accepted.
	handle, err := dl.Open(path, false)
	if err != nil {
		return nil, err
	}
	o, err := probe(handle)
	if err == nil && o.about.Python {
		if hasPython && resident.Symbol("Py_GetVersion") != handle.Symbol("Py_GetVersion") {
			err = fmt.Errorf("this process already has the libpython %s, and cannot have two; use Process for that one",
				resident.FileOf("Py_GetVersion"))
		} else {
			_, err = dl.Open(path, true)
		}
	}
	if err != nil {
		handle.Close()
		return nil, err
	}
	return use(o), nil
}

// Process opens the libpython that is already in this process.
func Process() (*Opening, error) { return watched(Resident()) }

// Resident is Process for a caller that must not wait for the GIL.
func Resident() (*Opening, error) {
	objectsMu.Lock()
	defer objectsMu.Unlock()
	handle, ok := dl.Python()
	if !ok {
		return nil, errors.New("none is linked or loaded into this process, or it does not export Py_GetVersion")
	}
	o, err := probe(handle)
	if err != nil {
		return nil, fmt.Errorf("this process has %s: %w", handle.FileOf("Py_GetVersion"), err)
	}
	return use(o), nil
}

// use opens o, or the object that is already known for the same library.
func use(o *object) *Opening {
	known := objects[o.calls.mutexLock]
	if known != nil {
		o = known
	}
	objects[o.calls.mutexLock] = o
	if o.users == 0 {
		o.engine = binding.New(o.calls, o.traits)
	}
	o.users++
	return &Opening{object: o}
}

// Close gives o up. The last one for a file closes the engine, or fails as that does.
func (o *Opening) Close() error {
	objectsMu.Lock()
	defer objectsMu.Unlock()
	if o.closed.Load() {
		return binding.ErrClosed
	}
	if o.users == 1 {
		if err := o.engine.Close(); err != nil {
			return err
		}
	}
	o.users--
	o.closed.Store(true)
	return nil
}

// Symbol returns the address of an exported function or variable.
func (o *Opening) Symbol(name string) (uintptr, error) {
	if o.Closed() {
		return 0, binding.ErrClosed
	}
	if !strings.ContainsRune(name, 0) {
		addr := o.handle.Symbol(name)
		if addr != 0 {
			return addr, nil
		}
	}
	return 0, fmt.Errorf("pysync: %s does not export %q", o.about.Path, name)
}
