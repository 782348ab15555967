// Package cpython pins the CPython releases that pysync is compared with, and
// obtains and verifies their lock files.
//
// The files are a dependency and not part of this module. [Fetch] puts them,
// byte for byte, into a folder that keeps upstream's paths.
package cpython

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// A Release is a pinned release of CPython.
type Release struct {
	Version string // such as "3.13.15"
	SHA256  string // of upstream's .tar.xz, in hexadecimal
}

// Number returns the version as the C code has it: 31315 for 3.13.15.
func (r Release) Number() int {
	number := 0
	for part := range strings.SplitSeq(r.Version, ".") {
		n, _ := strconv.Atoi(part)
		number = 100*number + n
	}
	return number
}

// Reference returns the release that defines right behaviour.
func Reference() Release { return manifest[0].Release }

// Releases returns the pinned releases: the reference, then older ones.
func Releases() []Release {
	releases := make([]Release, len(manifest))
	for i, p := range manifest {
		releases[i] = p.Release
	}
	return releases
}

// Files returns the slash-separated paths of the files that are taken from
// CPython, relative to the top of its source tree.
func Files() []string { return slices.Clone(fileNames) }

var fileNames = []string{
	"Python/lock.c",
	"Python/parking_lot.c",
	"Python/critical_section.c",
	"Include/internal/pycore_lock.h",
	"Include/internal/pycore_parking_lot.h",
	"Include/internal/pycore_semaphore.h",
	"Include/internal/pycore_critical_section.h",
	"Include/internal/pycore_llist.h",
	"Include/cpython/lock.h",
	"Include/cpython/critical_section.h",
	"Include/cpython/pyatomic.h",
	"Include/cpython/pyatomic_gcc.h",
	"Include/cpython/pyatomic_std.h",
	"Include/cpython/pyatomic_msc.h",
	"LICENSE",
}

// A pin is a release's entry in the manifest.
type pin struct {
	Release
	suite string   // the Debian suite that has it as a source package
	files []string // the SHA-256 of each of fileNames
}

// pins is a list of releases, the reference first.
type pins []pin

// only narrows the list to one version; "" leaves it whole.
func (ps pins) only(version string) (pins, error) {
	if version == "" {
		return ps, nil
	}
	for _, p := range ps {
		if p.Version == version {
			return pins{p}, nil
		}
	}
	return nil, fmt.Errorf("release %q is not pinned: choose %s", version, ps)
}

func (ps pins) String() string {
	versions := make([]string, len(ps))
	for i, p := range ps {
		versions[i] = p.Version
	}
	return strings.Join(versions, " or ")
}
