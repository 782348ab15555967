package conformance

import (
	"fmt"
	"strings"
)

// A Finding is one cause of trouble, however many checks met it.
type Finding struct {
	// Name is a kind of lock and a symptom, such as "mutex/lost-wake-up". It is the
	// same in every run, and is what Options.Waive takes.
	Name string `json:"name"`
	Rank Rank   `json:"rank"`
	// Side is the implementation that showed it.
	Side string `json:"side"`
	// Summary says in one line what is wrong.
	Summary string `json:"summary"`
	// Layer and Check say where the example in Detail comes from.
	Layer  string `json:"layer,omitempty"`
	Check  string `json:"check,omitempty"`
	Detail string `json:"detail,omitempty"`
	// Also lists the other checks that failed from this cause.
	Also []string `json:"also,omitempty"`
	// Waived says that Options.Waive names it, so that it does not fail the run.
	Waived bool `json:"waived,omitempty"`
}

// A Rank says how much a finding matters.
type Rank string

// The ranks, gravest first.
const (
	// RankPromise is a broken promise: a program that uses the lock correctly can
	// go wrong, as with two holders or a lost wake-up.
	RankPromise Rank = "promise"
	// RankDifference is a state word or an order of waking that is not C's.
	RankDifference Rank = "difference"
	// RankInformation is worth knowing, and never fails a run.
	RankInformation Rank = "information"
)

// ranks has the one for each of the verdict's.
var ranks = [...]Rank{RankPromise, RankDifference, RankInformation}

// Fails reports whether f makes the verdict "different".
func (f Finding) Fails() bool { return f.Rank != RankInformation && !f.Waived }

// String prints f with its example.
func (f Finding) String() string {
	label := map[Rank]string{RankPromise: "BROKEN PROMISE", RankDifference: "DIFFERENCE",
		RankInformation: "note"}[f.Rank]
	if f.Waived {
		label = "waived"
	}
	text := fmt.Sprintf("%s %s, in %s: %s", label, f.Name, f.Side, f.Summary)
	if f.Detail != "" && !f.Waived {
		text += "\n    " + strings.ReplaceAll(f.Check+": "+f.Detail, "\n", "\n    ")
	}
	const shown = 6
	also := f.Also
	if len(also) > shown {
		text += fmt.Sprintf("\n    The same cause fails: %s, and %d more.", strings.Join(also[:shown], ", "),
			len(also)-shown)
	} else if len(also) > 0 {
		text += "\n    The same cause fails: " + strings.Join(also, ", ") + "."
	}
	return text
}
