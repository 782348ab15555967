// Package tree reads the lock files of a CPython source folder of any version
// from 3.13, and finds out from their text what they have. A version number would
// not do: a checkout between two releases fits neither.
package tree

import (
	"fmt"
	"slices"

	"github.com/pysync/pysync/cpython"
	"github.com/pysync/pysync/internal/core/version"
	"github.com/pysync/pysync/internal/store/source"
)

// The files that later versions have beside those of the pinned release.
const (
	oldMutexHeader = "Include/cpython/lock.h"
	newMutexHeader = "Include/cpython/pylock.h"
	sectionHeader  = "Include/critical_section.h"
)

// A Tree is what the checks take from a source folder.
type Tree struct {
	Files source.Files
	Has
}

// Has says what a tree's locks can do.
type Has struct {
	Traits  version.Traits
	Missing []string // those of Optional that it does not define
}

// Optional lists the C functions that a tree may do without.
var Optional = []string{
	"_PyEvent_IsSet", "_PyEvent_Notify", "PyEvent_Wait", "PyEvent_WaitTimed", "_PyOnceFlag_CallOnce",
	"_PyRecursiveMutex_Lock", "_PyRecursiveMutex_Unlock", "_PyRecursiveMutex_IsLockedByCurrentThread",
	"_PyRecursiveMutex_LockTimed", "_PyRecursiveMutex_TryUnlock",
	"_PyRWMutex_RLock", "_PyRWMutex_RUnlock", "_PyRWMutex_Lock", "_PyRWMutex_Unlock",
	"_PySeqLock_LockWrite", "_PySeqLock_UnlockWrite", "_PySeqLock_AbandonWrite",
	"_PySeqLock_BeginRead", "_PySeqLock_EndRead", "_PySeqLock_AfterFork",
	"PyCriticalSection_BeginMutex", "PyCriticalSection2_BeginMutex",
}

// Names returns the path of every file that Read takes if it is there.
func Names() []string { return append(cpython.Files(), newMutexHeader, sectionHeader) }

// Read reads dir: a source tree, or a folder that fetch filled.
func Read(dir string) (*Tree, error) {
	files, err := source.Folder(dir, Names())
	if err == nil {
		err = checkComplete(files)
	}
	if err != nil {
		return nil, fmt.Errorf("%s is not a CPython source folder of 3.13 or later: %w", dir, err)
	}
	return &Tree{files, detect(files)}, nil
}

func checkComplete(files source.Files) error {
	optional := []string{
		"LICENSE", oldMutexHeader,
		"Include/cpython/pyatomic_std.h", "Include/cpython/pyatomic_msc.h", // for other compilers
	}
	for _, name := range cpython.Files() {
		if files[name] == nil && !slices.Contains(optional, name) {
			return fmt.Errorf("it has no %s", name)
		}
	}
	if files[oldMutexHeader] == nil && files[newMutexHeader] == nil {
		return fmt.Errorf("it has neither %s nor %s", oldMutexHeader, newMutexHeader)
	}
	return nil
}
