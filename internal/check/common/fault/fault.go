// Package fault has what the checker can find wrong, as typed values. Their words are
// here and nowhere else, and are only for people: code goes by Kind and Promise.
package fault

import (
	"cmp"
	"fmt"

	"github.com/pysync/pysync/internal/check/common/program"
)

// A Fault is one thing that went wrong. The zero value is none.
type Fault struct {
	Kind   Kind
	Blames program.Sides
	Site   string // in C, unless only the twin is blamed; may be empty
	Words  string // its Kind's, with what those leave open; may be empty if that is nothing
}

// With returns a fault of kind k.
func (k Kind) With(args ...any) Fault {
	return Fault{Kind: k, Words: fmt.Sprintf(kinds[k].words, args...)}
}

// Unless returns k, or None if all is right.
func (k Kind) Unless(right bool) Kind {
	if right {
		return None
	}
	return k
}

// Promise returns the one that f breaks.
func (f Fault) Promise() Promise { return kinds[f.Kind].promise }

// Same reports whether f and g are one fault, wherever and in whichever side they lie.
func (f Fault) Same(g Fault) bool { return f.Kind == g.Kind && f.Summary() == g.Summary() }

// Summary says in one line what is wrong.
func (f Fault) Summary() string { return cmp.Or(f.Words, kinds[f.Kind].words) }

// The classes under which a search reports its findings.
const (
	Difference = "difference" // the sides do not do the same
	Broken     = "fault"      // a side breaks a promise, whatever the other does
	Crash      = "crash"      // a side kills or hangs its process
	OwnOutcome = "outcome"    // one of two trees reaches an outcome that the other does not
)

// Class returns f's.
func (f Fault) Class() string {
	switch {
	case f.Kind == TreeOutcome:
		return OwnOutcome
	case f.Promise() == Equivalence:
		return Difference
	case f.Promise() == Survival:
		return Crash
	}
	return Broken
}

// Key is the same for faults that probably have one cause.
func (f Fault) Key() string {
	switch f.Class() {
	case Difference:
		return Difference + " " + f.Site
	case OwnOutcome:
		return fmt.Sprintln(OwnOutcome, f.Blames, f.Site)
	}
	return fmt.Sprintln(f.Class(), f.Blames, f.Site, f.Summary())
}
