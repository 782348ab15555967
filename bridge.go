package pysync

import (
	"context"
	"slices"
	"strings"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/binding"
	"github.com/pysync/pysync/internal/misuse"
	"github.com/pysync/pysync/internal/seam"
)

// An engine performs the operations of a Library on bare state words. A nil
// thread is a caller with no thread state.
type engine interface {
	MutexLock(t *binding.Thread, m *uint8)
	MutexLockTimed(t *binding.Thread, m *uint8, timeout time.Duration, flags LockFlags) LockStatus
	MutexLockContext(ctx context.Context, t *binding.Thread, m *uint8) error
	MutexTryUnlock(m *uint8) bool
	MutexIsLocked(m *uint8) bool

	EventIsSet(e *uint8) bool
	EventNotify(e *uint8)
	EventWaitTimed(t *binding.Thread, e *uint8, timeout time.Duration, detach bool) bool
	EventWaitContext(ctx context.Context, t *binding.Thread, e *uint8) error

	OnceDone(o *uint8) bool
	OnceDo(t *binding.Thread, o *uint8, fn func() error) error

	RWTryLock(rw *uintptr, write bool) bool
	RWLock(ctx context.Context, t *binding.Thread, rw *uintptr, write bool) error
	RWUnlock(rw *uintptr, write bool)

	RecursiveLock(t *binding.Thread, m *binding.Recursive, id uint64)
	RecursiveUnlock(m *binding.Recursive, id uint64)
	RecursiveIsLockedBy(m *binding.Recursive, id uint64) bool

	SeqLockWrite(s *uint32)
	SeqEndWrite(s *uint32, abandon bool)
	SeqBeginRead(s *uint32) uint32
	SeqEndRead(s *uint32, begun uint32) bool
	SeqAfterFork(s *uint32) bool

	RawLock(m *uintptr)
	RawUnlock(m *uintptr)

	Park(t *binding.Thread, addr, expected unsafe.Pointer, size uintptr, timeout time.Duration, arg any, detach bool) ParkStatus
	Unpark(addr unsafe.Pointer, fn UnparkFn)
	UnparkAll(addr unsafe.Pointer)

	Begin(call string, t *binding.Thread, c *binding.Section, a, b unsafe.Pointer, onObjects bool)
	End(t *binding.Thread, c *binding.Section)
	Suspend(t *binding.Thread)
	Resume(t *binding.Thread)
	Attach(t *binding.Thread, fn func(*binding.Thread)) error
}

// A Library is one implementation of the locks. It has its own parking lot, so
// a lock must only ever be used through one: a waiter parked in one lot is not
// woken through another.
type Library struct {
	engine engine
	traits *binding.Traits
	about
	// quick says that a mutex's uncontended paths may be taken in Go.
	quick bool
	// opened is nil unless the library came from Open or Process.
	opened *opening
}

// about describes a library.
type about struct {
	name, version, path string
	python              bool // a whole interpreter, not just the locks
	freeThreaded        bool
}

func newLibrary(e *binding.Engine, a about) *Library {
	// A tool that watches memory needs the engine to tell it what was ordered.
	return &Library{engine: e, traits: &e.Traits, about: a, quick: !e.Opaque && !seam.Sanitized}
}

var compiledLibrary, errCompiled = newCompiled()

var defaultLibrary = func() *Library {
	if compiledLibrary != nil {
		return compiledLibrary
	}
	return &Library{engine: binding.Twin{}, traits: &binding.Traits{}, about: about{name: "twin", version: twinOf}}
}()

// twinOf is the release whose behaviour package pure has.
const twinOf = "3.13.15"

func init() {
	binding.EngineOf = func(lib any) *binding.Engine {
		e, _ := lib.(*Library).engine.(*binding.Engine)
		return e
	}
	binding.LibraryOver = func(lib any, e *binding.Engine, direct bool) any {
		over := newLibrary(e, lib.(*Library).about)
		if direct {
			over.engine, over.quick = binding.Direct{Engine: e}, false
		}
		return over
	}
}

// Default returns the library that the zero-value types run on: the compiled
// engine if it is built in, and else the twin.
func Default() *Library { return defaultLibrary }

// Compiled returns the engine that cgo built from CPython's files. If there is
// none, the error matches [ErrNotCompiled] and says how to get it.
func Compiled() (*Library, error) { return compiledLibrary, errCompiled }

// Name returns "compiled", "loaded" or "twin".
func (l *Library) Name() string { return l.name }

// Version returns the CPython release, such as "3.13.15". It is "unpinned" for
// a build of files that match no pinned release, and empty for a port that does
// not say.
func (l *Library) Version() string { return l.version }

// Path returns the file of a loaded library, and otherwise "".
func (l *Library) Path() string { return l.path }

// IsPython reports whether l is a whole interpreter, and not only its locks.
func (l *Library) IsPython() bool { return l.python }

// FreeThreaded reports whether l is a Python built without the GIL.
func (l *Library) FreeThreaded() bool { return l.freeThreaded }

// Missing returns what l cannot do.
func (l *Library) Missing() []Capability { return slices.Clone(l.traits.Missing) }

// Require returns an error that names c, and matches [errors.ErrUnsupported], if
// l lacks c. A call that needs c and returns no error panics with this one.
func (l *Library) Require(c Capability) error { return l.traits.Require(c) }

// String describes l for people.
func (l *Library) String() string {
	words := []string{l.name}
	if l.python {
		words = append(words, "Python")
	}
	if l.version != "" {
		words = append(words, l.version)
	}
	if l.freeThreaded {
		words = append(words, "free-threaded")
	}
	if l.traits.Opaque {
		words = append(words, "(unknown version: public API only)")
	}
	return strings.Join(words, " ")
}

// wordAt checks the argument of a method that makes a handle.
func wordAt[T any](l *Library, call string, c Capability, addr unsafe.Pointer) *T {
	l.traits.MustHave(c)
	var word T
	if addr == nil || uintptr(addr)%min(unsafe.Sizeof(word), 8) != 0 {
		misuse.Panic(call, misuse.BadAddress)
	}
	return (*T)(addr)
}

// noCopy makes go vet flag copies of the struct that holds it.
type noCopy struct{}

func (*noCopy) Lock()   {}
func (*noCopy) Unlock() {}
