// Package version is the one table of how CPython's locks differ between its
// versions. docs/versions.md says what each entry was checked against.
package version

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
)

// Traits are a set of differences from CPython 3.13. A checkout between releases
// may have any set.
type Traits uint32

// The differences.
const (
	// SkipFirst: a section on the innermost section's mutex, or on the first of
	// its two, takes no lock and suspends nothing.
	SkipFirst Traits = 1 << iota
	// SkipSecond: so does a section on the second of its two.
	SkipSecond
	// SkipPair: so does a section on both of them.
	SkipPair
	// DetachOnce: a parking thread detaches once, and attaches when it has left
	// the queue. Without it, it does so around each sleep.
	DetachOnce
	// RecursiveCalls: the recursive mutex has a timed lock and a try-unlock.
	RecursiveCalls
	// FailIfInterrupted: a timed lock knows flag 4.
	FailIfInterrupted
	// PythonLock: a timed lock knows flag 8.
	PythonLock
	// SpinReload: a spinning mutex looks at its byte after every fourth yield.
	SpinReload
	// SkipStopped: in a stopped world, a section that would have to wait takes no lock.
	SkipStopped
)

// Skips are the traits that decide which sections are skipped.
const Skips = SkipFirst | SkipSecond | SkipPair

var names = [...]string{
	"skip-first", "skip-second", "skip-pair", "detach-once", "recursive-calls",
	"fail-if-interrupted", "python-lock", "spin-reload", "skip-stopped",
}

// The versions. Each has all that the one before it has.
const (
	V313      Traits = 0
	V314First        = V313 | SkipFirst | RecursiveCalls
	v3141            = V314First | SkipSecond | DetachOnce
	v3144            = v3141 | SkipStopped
	V314             = v3144 | SkipPair
	V315             = V314 | FailIfInterrupted | PythonLock | SpinReload
)

// A row holds for the releases of a series from one patch release on. The last row of a
// series has the series' name.
type row struct {
	series string
	patch  int
	traits Traits
}

var table = [...]row{
	{"3.13", 0, V313},
	{"3.14", 0, V314First},
	{"3.14", 1, v3141},
	{"3.14", 4, v3144},
	{"3.14", 7, V314},
	{"3.15", 0, V315},
}

func (r row) name() string {
	latest, _ := release(r.series)
	if latest == r.traits {
		return r.series
	}
	return fmt.Sprintf("%s.%d", r.series, r.patch)
}

// Has reports whether t has every one of all.
func (t Traits) Has(all Traits) bool { return t&all == all }

// Names lists the differences in t.
func (t Traits) Names() (list []string) {
	for i, name := range names {
		if t.Has(1 << i) {
			list = append(list, name)
		}
	}
	return list
}

// String names the latest version that t includes, and what t has besides, as
// in "3.14.0+detach-once".
func (t Traits) String() string {
	var base row
	for _, r := range table {
		if t.Has(r.traits) {
			base = r
		}
	}
	return strings.Join(append([]string{base.name()}, (t&^base.traits).Names()...), "+")
}

// MarshalText implements encoding.TextMarshaler with String.
func (t Traits) MarshalText() ([]byte, error) { return []byte(t.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler with Parse.
func (t *Traits) UnmarshalText(text []byte) error {
	parsed, err := Parse(string(text))
	if err == nil {
		*t = parsed
	}
	return err
}

// Parse is the reverse of String. It takes "" for 3.13, and any patch release of
// a known series.
func Parse(text string) (Traits, error) {
	if text == "" {
		return V313, nil
	}
	parts := strings.Split(text, "+")
	t, known := release(parts[0])
	if !known {
		var versions []string
		for _, r := range table {
			versions = append(versions, r.name())
		}
		return 0, fmt.Errorf("unknown CPython version %q: the versions are %s", parts[0], strings.Join(versions, ", "))
	}
	for _, name := range parts[1:] {
		i := slices.Index(names[:], name)
		if i < 0 {
			return 0, fmt.Errorf("unknown behaviour %q in %q: the behaviours are %s", name, text,
				strings.Join(names[:], ", "))
		}
		t |= 1 << i
	}
	return t, nil
}

// OfRelease returns the traits of the Python that calls itself name, as in
// "3.14.0rc2". One that is newer than the table gets its last row.
func OfRelease(name string) Traits {
	number := name[:len(name)-len(strings.TrimLeft(name, "0123456789."))]
	t, known := release(number)
	if known {
		return t
	}
	return table[len(table)-1].traits
}

func release(name string) (t Traits, known bool) {
	series, patch := name, math.MaxInt
	last := strings.LastIndexByte(name, '.')
	if strings.Count(name, ".") == 2 && isNumber(name[last+1:]) {
		series = name[:last]
		patch, _ = strconv.Atoi(name[last+1:]) // too large a number gives the largest
	}
	for _, r := range table {
		if r.series == series && r.patch <= patch {
			t, known = r.traits, true
		}
	}
	return t, known
}

func isNumber(text string) bool { return text != "" && strings.Trim(text, "0123456789") == "" }

var twin atomic.Uint32

// Twin returns what package pure follows. Only slow paths ask.
func Twin() Traits { return Traits(twin.Load()) }

// SetTwin makes package pure follow t.
func SetTwin(t Traits) { twin.Store(uint32(t)) }
