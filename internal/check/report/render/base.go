package render

import (
	"fmt"
	"strings"

	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/lockstep/explore"
)

// This file has what only a comparison of two trees says.

func baseVerdict(r *explore.Report) string {
	count := map[string]int{}
	for _, f := range r.Findings {
		if f.Class == fault.Difference || f.Class == fault.OwnOutcome {
			count[f.Class]++
		} else {
			count[f.Blames]++
		}
	}
	var parts []string
	add := func(format, key, noun string) {
		if count[key] > 0 {
			parts = append(parts, fmt.Sprintf(format, Plural(count[key], noun)))
		}
	}
	add("the steps differ at %s", fault.Difference, "place")
	add("%s only in the new tree", "new", "fault")
	add("%s only in the base", "base", "fault")
	add("%s in both", "trees", "fault")
	add("%s that only one tree reaches", fault.OwnOutcome, "outcome")
	found, bound := strings.Join(parts, "; "), "on "+scope(r, "every")
	n := len(r.Base.Unreached)
	if n > 0 {
		bound += ", but for " + Plural(n, "changed line") + " that nothing ran"
	}
	switch {
	case r.Result == explore.Different:
		return found
	case r.Result == explore.Unreached:
		return fmt.Sprintf("no harm was found, but nothing is shown of %s above; --allow-unreached accepts that",
			Plural(len(r.Base.Unreached), "changed line"))
	case r.Result == explore.Equivalent:
		return found + ", but the trees keep the same promises and reach the same outcomes " + bound
	case r.Result == explore.CutShort && found != "":
		return found + ", and the search did not finish, so whether that does harm is not known"
	case r.Result == explore.CutShort:
		return unfinished
	case r.Replayed != nil:
		return "this one schedule has no difference or fault"
	}
	return "the trees take the same steps and keep the same promises " + bound
}

func baseSources(r *explore.Report) []string {
	name := func(source, release, follows string) string {
		if release == "unpinned" {
			return fmt.Sprintf("%s (reads as CPython %s)", source, follows)
		}
		return fmt.Sprintf("%s (CPython %s)", source, release)
	}
	return []string{
		"the base: " + name(r.Base.Source, r.Base.Release, r.Base.Follows),
		"the new tree: " + name(r.Source, r.Release, r.SourceFollows),
	}
}

// baseNotes returns a line for each fault that both trees have, and for the first unreached lines.
func baseNotes(r *explore.Report) (lines []string) {
	if r.Base != nil {
		for _, f := range r.Base.Shared {
			lines = append(lines,
				fmt.Sprintf("not a difference, since both trees have it: %s (replay id %s)", f.Summary, f.Replay))
		}
		const shown = 40
		for i, l := range r.Base.Unreached {
			if i == shown {
				return append(lines, fmt.Sprintf("and %s, which --json lists",
					Plural(len(r.Base.Unreached)-shown, "more changed line")))
			}
			lines = append(lines, fmt.Sprintf("%s: %s:%d of %s | %.100s", l.Reason, program.Printable(l.File), l.Line,
				sideNouns[l.Tree], program.Printable(l.Text)))
		}
	}
	return lines
}
