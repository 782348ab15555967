package pysync

import (
	"cmp"
	"strings"
	"unsafe"

	"github.com/pysync/pysync/internal/core/misuse"
	"github.com/pysync/pysync/internal/core/version"
	"github.com/pysync/pysync/internal/native/binding"
	"github.com/pysync/pysync/internal/native/library"
	"github.com/pysync/pysync/pure"
)

// A Library is one implementation of the locks. It has its own parking lot, so
// a lock must only ever be used through one: a waiter parked in one lot is not
// woken through another.
type Library struct{ inside library.Library }

// c returns the C engine, or nil for the twin.
func (l *Library) c() *binding.Engine { return l.inside.Native }

func init() { library.Of = func(l any) *library.Library { return &l.(*Library).inside } }

var compiledLibrary, errCompiled = newCompiled()

var defaultLibrary = cmp.Or(compiledLibrary, &Library{*library.Twin(twinOf)})

// twinOf is the release whose behaviour package pure has by default.
const twinOf = "3.13.15"

// Default returns the library that the zero-value types run on: the compiled
// engine if it is built in, and else the twin.
func Default() *Library { return defaultLibrary }

// Compiled returns the engine that cgo built from CPython's files. If there is
// none, the error matches [ErrNotCompiled] and says how to get it.
func Compiled() (*Library, error) { return compiledLibrary, errCompiled }

// Name returns "compiled", "loaded" or "twin".
func (l *Library) Name() string { return l.inside.Name }

// Version returns the CPython release, such as "3.13.15". It is "unpinned" for
// a build of files that match no pinned release, and empty for a port that does
// not say. For the twin it is the version that [pure.Follow] has chosen, if any.
func (l *Library) Version() string {
	if l.c() == nil && version.Twin() != version.V313 {
		return pure.Following()
	}
	return l.inside.Version
}

// Path returns the file of a loaded library, and otherwise "".
func (l *Library) Path() string { return l.inside.Path }

// IsPython reports whether l is a whole interpreter, and not only its locks.
func (l *Library) IsPython() bool { return l.inside.Python }

// FreeThreaded reports whether l is a Python built without the GIL.
func (l *Library) FreeThreaded() bool { return l.inside.FreeThreaded }

// Missing returns what l cannot do.
func (l *Library) Missing() []Capability {
	var missing []Capability
	for _, c := range l.inside.Traits().Missing {
		missing = append(missing, Capability(c))
	}
	return missing
}

// Require returns an error that names c, and matches [errors.ErrUnsupported], if
// l lacks c. A call that needs c and returns no error panics with this one.
func (l *Library) Require(c Capability) error {
	return l.inside.Traits().Require(binding.Capability(c))
}

// String describes l for people.
func (l *Library) String() string {
	words := []string{l.inside.Name}
	if l.inside.Python {
		words = append(words, "Python")
	}
	if l.Version() != "" {
		words = append(words, l.Version())
	}
	if l.inside.FreeThreaded {
		words = append(words, "free-threaded")
	}
	if l.inside.Traits().Opaque {
		words = append(words, "(unknown version: public API only)")
	}
	return strings.Join(words, " ")
}

// A handle is a lock on a library. Each of its methods goes to the C engine, or else to the
// same method of Twin, which package pure lays out as C does Word.
type handle[Word, Twin any] struct {
	lib  *Library
	c    *binding.Engine // nil for the twin
	bits *Word
}

func (h handle[Word, Twin]) twin() *Twin { return (*Twin)(unsafe.Pointer(h.bits)) }

func onDefault[Twin, Word any](bits *Word) handle[Word, Twin] {
	return handle[Word, Twin]{defaultLibrary, defaultLibrary.c(), bits}
}

// handleAt checks the argument of a method that makes a handle.
func handleAt[Word, Twin any](l *Library, call string, c Capability, addr unsafe.Pointer) handle[Word, Twin] {
	must(l.Require(c))
	var word Word
	if addr == nil || uintptr(addr)%min(unsafe.Sizeof(word), 8) != 0 {
		misuse.Panic(call, misuse.BadAddress)
	}
	return handle[Word, Twin]{l, l.c(), (*Word)(addr)}
}

// noCopy makes go vet flag copies of the struct that holds it.
type noCopy struct{}

func (*noCopy) Lock()   {}
func (*noCopy) Unlock() {}
