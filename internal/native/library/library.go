// Package library is the inside of a pysync.Library, in a place that both package
// pysync and the conformance suite can import.
package library

import (
	"github.com/pysync/pysync/internal/native/binding"
	"github.com/pysync/pysync/internal/native/loaded"
)

// Of returns the only field of a *pysync.Library. Package pysync sets it.
var Of func(lib any) *Library

// A Library is what a pysync.Library is made of.
type Library struct {
	binding.About

	// Native is the C engine. It is nil for the twin.
	Native *binding.Engine
	// Opened is nil unless the library came from pysync.Open or pysync.Process.
	Opened *loaded.Opening
	// Follows, if not empty, is the version that the user has the checker hold it to.
	Follows string
}

// Traits returns those of the C engine. The twin lacks nothing.
func (l *Library) Traits() binding.Traits {
	if l.Native == nil {
		return binding.Traits{}
	}
	return l.Native.Traits
}

// New returns a library that runs on C.
func New(e *binding.Engine, about binding.About) *Library {
	return &Library{About: about, Native: e}
}

// Loaded returns the library of an opened file.
func Loaded(o *loaded.Opening) *Library {
	l := New(o.Engine(), o.About())
	l.Opened = o
	return l
}

// Twin returns a library that runs on package pure, which has the behaviour of
// the given release.
func Twin(release string) *Library {
	return &Library{About: binding.About{Name: "twin", Version: release}}
}
