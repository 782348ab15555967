package pysync

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/pysync/pysync/internal/binding"
	"github.com/pysync/pysync/internal/discover"
	"github.com/pysync/pysync/internal/dl"
)

// An object is a shared library in this process. It is never unloaded: threads
// that Go cannot see may be inside it.
type object struct {
	handle dl.Handle
	calls  *loadedCalls
	traits binding.Traits
	about  about
	main   mainThread

	// All that have it open share one engine, which the last one closes.
	engine *binding.Engine
	users  int
}

// An opening is one user's hold on an object.
type opening struct {
	*object
	closed atomic.Bool
}

func (o *opening) isClosed() bool { return o != nil && o.closed.Load() }

var (
	objectsMu sync.Mutex
	objects   = map[uintptr]*object{} // by the address of PyMutex_Lock
)

// Open loads a libpython of 3.13 or later, or a library that exports the same
// names for its locks, as docs/ports.md describes. It needs no cgo, and does not
// start the interpreter: see [Library.Initialize].
//
// A path with no folder, if there is no such file here, is left to the system's
// loader to find. An empty path means the first of [Discover]'s that works.
//
// A libpython's symbols become global, so that extension modules find them. For
// that reason a process can have only one libpython, and a second is refused.
func Open(path string) (*Library, error) {
	if path == "" {
		return openDiscovered()
	}
	lib, err := open(path)
	if err != nil {
		return nil, fmt.Errorf("pysync: open %q: %w", path, err)
	}
	return lib, nil
}

func open(path string) (*Library, error) {
	if _, err := os.Stat(path); err == nil || filepath.Base(path) != path {
		if path, err = filepath.Abs(path); err != nil {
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
	if err == nil && o.about.python {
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

// Process returns the libpython that is already in this process, because the
// program links it or another binding has loaded it. If there is none, the error
// matches [ErrNotFound].
func Process() (*Library, error) {
	objectsMu.Lock()
	defer objectsMu.Unlock()
	handle, ok := dl.Python()
	if !ok {
		return nil, fmt.Errorf("%w: none is linked or loaded into this process, or it does not export Py_GetVersion", ErrNotFound)
	}
	o, err := probe(handle)
	if err != nil {
		return nil, fmt.Errorf("%w: this process has %s: %w", ErrNotFound, handle.FileOf("Py_GetVersion"), err)
	}
	return use(o), nil
}

// use opens o, or the object that is already known for the same library.
func use(o *object) *Library {
	if known := objects[o.calls.mutexLock]; known != nil {
		o = known
	}
	objects[o.calls.mutexLock] = o
	if o.users == 0 {
		o.engine = binding.New(o.calls, o.traits)
	}
	o.users++
	lib := newLibrary(o.engine, o.about)
	lib.opened = &opening{object: o}
	return lib
}

// Discover returns the files that Open("") tries, without loading any. If the
// environment variable PYSYNC_LIBPYTHON is set, that is the only one. Otherwise
// they are those named like a libpython of 3.13 or later: beside the Pythons on
// PATH, in pyenv, and in the system's library folders.
func Discover() []string {
	if chosen := os.Getenv(discover.Variable); chosen != "" {
		return []string{chosen}
	}
	var paths []string
	for _, lib := range discover.Libraries() {
		if lib.Minor >= oldestMinor {
			paths = append(paths, lib.Path)
		}
	}
	return paths
}

func openDiscovered() (*Library, error) {
	var tried strings.Builder
	for _, path := range Discover() {
		lib, err := open(path)
		if err == nil {
			return lib, nil
		}
		fmt.Fprintf(&tried, "\n\ttried %q: %v", path, err)
	}
	return nil, fmt.Errorf("%w of 3.%d or later (looked in %s); set %s to one%s",
		ErrNotFound, oldestMinor, discover.Places, discover.Variable, tried.String())
}

// Close gives up a loaded library, which stays in memory. While goroutines wait
// in it or are attached, the last Close for a file fails with [ErrBusy] and
// changes nothing. Afterwards, a call that might wait returns [ErrClosed], or
// panics with it. On the compiled engine and the twin, Close does nothing.
func (l *Library) Close() error {
	if l.opened == nil {
		return nil
	}
	objectsMu.Lock()
	defer objectsMu.Unlock()
	o := l.opened
	if o.closed.Load() {
		return ErrClosed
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

// Symbol returns the address of a function or variable of a loaded library, for
// use with a package such as purego.
func (l *Library) Symbol(name string) (uintptr, error) {
	switch {
	case l.opened == nil:
		return 0, fmt.Errorf("pysync: the %s engine exports no symbols: %w", l.name, errors.ErrUnsupported)
	case l.opened.isClosed():
		return 0, ErrClosed
	}
	if !strings.ContainsRune(name, 0) {
		if addr := l.opened.handle.Symbol(name); addr != 0 {
			return addr, nil
		}
	}
	return 0, fmt.Errorf("pysync: %s does not export %q", l.path, name)
}
