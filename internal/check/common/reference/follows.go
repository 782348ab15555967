package reference

import (
	"fmt"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/core/version"
	"github.com/pysync/pysync/internal/native/dl"
	"github.com/pysync/pysync/internal/native/library"
)

// HoldTo makes Follows return the named version for lib, unless name is empty.
func HoldTo(lib *pysync.Library, name string) { library.Of(lib).Follows = name }

// Follows returns the version of CPython that lib behaves as: the one that it is held
// to, a Python's own, that which a library's pysync_follows function returns, the
// twin's, or else 3.13.
func Follows(lib *pysync.Library) (version.Traits, error) {
	name := library.Of(lib).Follows
	if name != "" {
		return version.Parse(name)
	}
	if lib.IsPython() {
		return version.OfRelease(lib.Version()), nil
	}
	if library.Of(lib).Native == nil {
		return version.Twin(), nil
	}
	said := ""
	if function, err := lib.Symbol("pysync_follows"); err == nil {
		said = dl.String(dl.Call(function))
	}
	traits, err := version.Parse(said)
	if err != nil {
		return 0, fmt.Errorf("%s: pysync_follows: %w", lib.Path(), err)
	}
	return traits, nil
}
