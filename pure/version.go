package pure

import (
	"fmt"

	"github.com/pysync/pysync/internal/core/version"
)

// Follow makes this package behave as the named version of CPython: "3.13",
// which is the default, "3.14" or "3.15". An unknown name is an error, and
// changes nothing.
//
// What a Go program can notice is in critical sections. From 3.14, a section on
// a mutex that the innermost section holds does not let go of it in between, and
// a [Thread] that gives up a wait leaves the queue before it resumes its
// sections. docs/versions.md has every difference, and the names for a checkout
// between releases.
//
// Follow affects the whole process, so it is for package main; a library uses
// [Thread.Follow]. It is safe while locks are in use.
func Follow(cpython string) error {
	traits, err := parseVersion(cpython)
	if err == nil {
		version.SetTwin(traits)
	}
	return err
}

// Following returns the version of CPython that this package behaves as.
func Following() string { return version.Twin().String() }

// Follow makes t begin its sections and detach as in the named version of
// CPython, whatever the package follows. It takes the names of [Follow].
func (t *Thread) Follow(cpython string) error {
	traits, err := parseVersion(cpython)
	if err == nil {
		t.traits, t.ownTraits = traits, true
	}
	return err
}

func parseVersion(cpython string) (version.Traits, error) {
	traits, err := version.Parse(cpython)
	if err != nil {
		return 0, fmt.Errorf("pysync: Follow: %w", err)
	}
	return traits, nil
}

// follows reports whether t has a behaviour that came after 3.13.
func (t *Thread) follows(trait version.Traits) bool {
	if t.ownTraits {
		return t.traits.Has(trait)
	}
	return version.Twin().Has(trait)
}

// known drops the flags that the version in force ignores.
func (flags LockFlags) known() LockFlags {
	traits := version.Twin()
	if !traits.Has(version.FailIfInterrupted) {
		flags &^= LockFailIfInterrupted
	}
	if !traits.Has(version.PythonLock) {
		flags &^= LockPythonLock
	}
	return flags
}

// reloadsAfter reports whether a mutex that has yielded spins times looks at its
// byte again. Which of each four turns that is, C derives from the thread's id.
func reloadsAfter(spins int) bool { return spins%4 == 0 && version.Twin().Has(version.SpinReload) }
