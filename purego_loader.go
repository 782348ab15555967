package pysync

import (
	"errors"
	"fmt"
	"strings"

	"github.com/pysync/pysync/internal/native/discover"
	"github.com/pysync/pysync/internal/native/library"
	"github.com/pysync/pysync/internal/native/loaded"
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
	opened, err := loaded.Open(path)
	if err != nil {
		return nil, err
	}
	return &Library{*library.Loaded(opened)}, nil
}

// Process returns the libpython that is already in this process, because the
// program links it or another binding has loaded it. If there is none, the error
// matches [ErrNotFound].
func Process() (*Library, error) {
	opened, err := loaded.Process()
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrNotFound, err)
	}
	return &Library{*library.Loaded(opened)}, nil
}

// Discover returns the files that Open("") tries, without loading any. If the
// environment variable PYSYNC_LIBPYTHON is set, that is the only one. Otherwise
// they are those named like a libpython of 3.13 or later: that of the active
// virtual or conda environment, then pyenv's choice, then those beside the Pythons on
// PATH, in pyenv, in uv's folder and in the system's library folders.
//
// There are none if the active environment lacks only conda's package "libpython", or
// if PYENV_VERSION or .python-version chooses a Python that has no such library.
// Open("") then says so.
func Discover() (paths []string) {
	search := discover.Find()
	if !search.Refused {
		for _, lib := range search.Libraries {
			paths = append(paths, lib.Path)
		}
	}
	return paths
}

func openDiscovered() (*Library, error) {
	search := discover.Find()
	if search.Refused {
		return nil, fmt.Errorf("%w: %w; or set %s", ErrNotFound, search.Unused, discover.Variable)
	}
	var tried strings.Builder
	for _, candidate := range search.Libraries {
		lib, err := open(candidate.Path)
		if err == nil {
			return lib, nil
		}
		fmt.Fprintf(&tried, "\n\ttried %q: %v", candidate.Path, err)
	}
	if search.Unused != nil {
		fmt.Fprintf(&tried, "\n\t%v", search.Unused)
	}
	return nil, fmt.Errorf("%w of 3.%d or later (looked in %s); set %s to one%s",
		ErrNotFound, discover.OldestMinor, discover.Places, discover.Variable, tried.String())
}

// Close gives up a loaded library, which stays in memory. While goroutines wait
// in it or are attached, the last Close for a file fails with [ErrBusy] and
// changes nothing. Afterwards, a call that might wait returns [ErrClosed], or
// panics with it. On the compiled engine and the twin, Close does nothing.
func (l *Library) Close() error {
	if l.inside.Opened == nil {
		return nil
	}
	return l.inside.Opened.Close()
}

// Symbol returns the address of a function or variable of a loaded library, for
// use with a package such as purego.
func (l *Library) Symbol(name string) (uintptr, error) {
	if l.inside.Opened == nil {
		return 0, fmt.Errorf("pysync: the %s engine exports no symbols: %w", l.Name(), errors.ErrUnsupported)
	}
	return l.inside.Opened.Symbol(name)
}
