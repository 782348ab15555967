// Package reference finds CPython's real locks, to compare a port with.
package reference

import (
	"context"
	"errors"
	"fmt"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/cpython"
	"github.com/pysync/pysync/internal/check/common/cbuild"
	"github.com/pysync/pysync/internal/core/seam"
)

// ErrNotFetched means that there are no files to build from.
var ErrNotFetched = errors.New(`CPython's lock files have not been fetched: run "make fetch" in a checkout, ` +
	`or "go run github.com/pysync/pysync/cmd/pysync fetch"`)

// Find returns the compiled engine, or else Shared. It uses no network.
func Find(ctx context.Context) (*pysync.Library, error) {
	if lib, err := pysync.Compiled(); err == nil {
		return lib, nil
	}
	return Shared(ctx)
}

// Source returns the cached files of the best pinned release that has any.
func Source() (string, error) {
	for _, release := range cpython.Releases() {
		if dir, ok := cpython.Cached(release.Version); ok {
			return dir, nil
		}
	}
	return "", ErrNotFetched
}

// Shared opens a shared library built from Source.
func Shared(ctx context.Context) (*pysync.Library, error) {
	source, err := Source()
	if err != nil {
		return nil, err
	}
	path, err := Build(ctx, source)
	if err != nil {
		return nil, err
	}
	return pysync.Open(path)
}

// Build returns the path of a shared library built from a CPython source folder.
// Its mutex spins as this program's twin does.
func Build(ctx context.Context, source string) (string, error) {
	built, err := cbuild.Reference(ctx, source, seam.SpinCount() > 0)
	if err != nil {
		return "", fmt.Errorf("building the reference: %w", err)
	}
	return built.Path, nil
}
