// Package library is the inside of a pysync.Library, in a place that both package
// pysync and the conformance suite can import.
package library

import (
	"github.com/pysync/pysync/internal/core/seam"
	"github.com/pysync/pysync/internal/native/binding"
	"github.com/pysync/pysync/internal/native/loaded"
)

// A Library is the only field of a pysync.Library.
type Library struct{ parts Parts }

// Of returns that field of a *pysync.Library. Package pysync sets it.
var Of func(lib any) *Library

// Parts are what a Library is made of.
type Parts struct {
	Engine Engine
	Traits *binding.Traits
	binding.About

	// Native is the C behind Engine. It is nil for the twin.
	Native *binding.Engine
	// Quick says that a mutex's uncontended paths may be taken in Go.
	Quick bool
	// Opened is nil unless the library came from pysync.Open or pysync.Process.
	Opened *loaded.Opening
	// Follows, if not empty, is the version that the user has the checker hold it to.
	Follows string
}

// Parts returns the inside of l.
func (l *Library) Parts() *Parts { return &l.parts }

// New returns a library that runs on C.
func New(e *binding.Engine, about binding.About) *Library {
	// A tool that watches memory needs the engine to tell it what was ordered.
	return &Library{Parts{Engine: e, Traits: &e.Traits, About: about, Native: e, Quick: !e.Opaque && !seam.Sanitized}}
}

// Direct is New without Go's fast paths or safeguards. See [binding.Direct].
func Direct(e *binding.Engine, about binding.About) *Library {
	return &Library{Parts{Engine: binding.Direct{Engine: e}, Traits: &e.Traits, About: about, Native: e}}
}

// Loaded returns the library of an opened file.
func Loaded(o *loaded.Opening) *Library {
	l := New(o.Engine(), o.About())
	l.parts.Opened = o
	return l
}

// Twin returns a library that runs on package pure, which has the behaviour of
// the given release.
func Twin(release string) *Library {
	return &Library{Parts{Engine: binding.Twin{}, Traits: &binding.Traits{}, About: binding.About{Name: "twin", Version: release}}}
}
