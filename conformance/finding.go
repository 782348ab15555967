package conformance

import (
	"cmp"
	"fmt"
	"slices"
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

func (r Rank) order() int {
	return slices.Index([]Rank{RankPromise, RankDifference, RankInformation}, r)
}

// Fails reports whether f makes the verdict "different".
func (f Finding) Fails() bool { return f.Rank != RankInformation && !f.Waived }

// String prints f with its example.
func (f Finding) String() string {
	label := map[Rank]string{RankPromise: "BROKEN PROMISE", RankDifference: "DIFFERENCE", RankInformation: "note"}[f.Rank]
	if f.Waived {
		label = "waived"
	}
	text := fmt.Sprintf("%s %s, in %s: %s", label, f.Name, f.Side, f.Summary)
	if f.Detail != "" && !f.Waived {
		text += "\n    " + strings.ReplaceAll(f.Check+": "+f.Detail, "\n", "\n    ")
	}
	const shown = 6
	if also := f.Also; len(also) > shown {
		text += fmt.Sprintf("\n    The same cause fails: %s, and %d more.", strings.Join(also[:shown], ", "), len(also)-shown)
	} else if len(also) > 0 {
		text += "\n    The same cause fails: " + strings.Join(also, ", ") + "."
	}
	return text
}

// causeOf returns the earlier finding that explains f, if one does, and whether f is
// waived, by its own name or with that cause.
func (r *run) causeOf(f *Finding) (cause *Finding, waived bool) {
	f.Side, f.Waived = cmp.Or(f.Side, r.subject.Name), slices.Contains(r.opts.Waive, f.Name)
	for i := range r.Findings {
		if g := &r.Findings[i]; r.explains(g, f) && (cause == nil || g.Name == f.Name) {
			cause = g
		}
	}
	return cause, f.Waived || cause != nil && cause.Waived
}

// found adds f to the report, or to the finding of its cause, and says whether it is waived.
func (r *run) found(f Finding) (waived bool) {
	cause, waived := r.causeOf(&f)
	r.met = append(r.met, f.Name)
	r.failed, r.waived = r.failed || f.Fails() && !waived, r.waived || waived
	switch {
	case cause == nil:
		// An effect may have been met before its cause.
		r.Findings = slices.DeleteFunc(r.Findings, func(g Finding) bool {
			explained := g.Rank == RankPromise && g.Waived == f.Waived && r.explains(&f, &g)
			if explained {
				f.absorb(&g)
			}
			return explained
		})
		r.Findings = append(r.Findings, f)
	case cause.Name == f.Name && f.clarity() > cause.clarity():
		f.absorb(cause)
		*cause = f
	default:
		cause.absorb(&f)
	}
	return waived
}

func (f *Finding) absorb(g *Finding) {
	for _, check := range append([]string{g.Check}, g.Also...) {
		if check != "" && check != f.Check && !slices.Contains(f.Also, check) {
			f.Also = append(f.Also, check)
		}
	}
}

// clarity says how much f's example tells. A stress scenario's has no trace, and only
// the search's has the port's own lines.
func (f *Finding) clarity() int {
	switch {
	case f.Layer == LayerSearch:
		return 2
	case f.Layer == LayerScenarios && slices.ContainsFunc(scenarios, func(sc *scenario) bool { return sc.name == f.Check && sc.run != nil }):
		return 0
	}
	return 1
}

// conclude ranks the findings, and lists the waivers that none has used.
func (r *run) conclude() {
	if r.hung && r.Agree() {
		r.Findings = append(r.Findings, Finding{
			Name: "unfinished", Rank: RankPromise, Side: r.subject.Name, Summary: "a hang has ended the run, and no waiver can make up for the checks that it left out",
		})
	}
	slices.SortStableFunc(r.Findings, func(f, g Finding) int {
		return cmp.Or(int(resultOf(g.Fails())-resultOf(f.Fails())), f.Rank.order()-g.Rank.order())
	})
	for _, name := range r.opts.Waive {
		if !slices.Contains(r.met, name) && !slices.Contains(r.UnusedWaivers, name) {
			r.UnusedWaivers = append(r.UnusedWaivers, name)
		}
	}
}
