// Package render shows a report of the lock-step search as text or as a web page.
package render

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/lockstep/explore"
)

// Number returns n with commas between the thousands.
func Number(n uint64) string {
	text := strconv.FormatUint(n, 10)
	for i := len(text) - 3; i > 0; i -= 3 {
		text = text[:i] + "," + text[i:]
	}
	return text
}

// Plural returns n with noun in the right number.
func Plural[T int | uint64](n T, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return Number(uint64(n)) + " " + noun
}

const unfinished = "nothing was found, but the search did not finish, so nothing is shown"

// verdict is the report in one sentence.
func verdict(r *explore.Report) string {
	subject := "CPython " + r.Release
	if r.Release == "unpinned" {
		subject = "the unpinned CPython"
	}
	switch {
	case r.Base != nil && r.Result != explore.Bounded:
		return baseVerdict(r)
	case r.Result == explore.Bounded:
		return "nothing was found on " + scope(r, "any") + ": their states do not fit in memory, or cannot be known"
	case ownFault(r), len(r.Outcomes) > 0 && r.Result == explore.Complete:
		return fileVerdict(r, subject)
	case r.Subject != "" && r.Release == "" && r.Result != explore.CutShort:
		return Plural(len(r.Findings), "finding") + " in " + r.Subject
	case r.Result == explore.Different && r.Subject != "":
		return fmt.Sprintf("%s, with %s against %s", Plural(len(r.Findings), "finding"), r.Subject, subject)
	case r.Result == explore.Different:
		return fmt.Sprintf("%s, with the twin against %s", Plural(len(r.Findings), "finding"), subject)
	case r.Result == explore.CutShort:
		return unfinished
	case r.Replayed != nil:
		return "this one schedule has no difference or fault on " + subject
	case r.LockStep.Programs == 0 && r.Random == nil:
		return "no fault on " + scope(r, "any")
	}
	both := *r // a program that one side runs by itself shows no agreement
	both.TwinOnly, both.COnly = explore.Count{}, explore.Count{}
	return fmt.Sprintf("the twin and %s agree on %s", subject, scope(&both, "every"))
}

// counts returns a line for each kind of program that was run.
func counts(r *explore.Report) []string {
	lines := baseNotes(r)
	say := func(format string, args ...any) { lines = append(lines, fmt.Sprintf(format, args...)) }
	add := func(name, sides string, c explore.Count) {
		if c.Programs == 0 {
			return
		}
		if ownFault(r) && c.Schedules == 0 {
			say("%s: not run, since the program goes wrong already", name)
			return
		}
		line := fmt.Sprintf("%s: %s, %s", name, Plural(c.Programs, "program"), Plural(c.Schedules, "schedule"))
		if c.Finished < c.Programs {
			line += fmt.Sprintf(" (%s unfinished)", Plural(c.Programs-c.Finished, "program"))
		}
		lines = append(append(lines, line), depthLines(r, c, sides)...)
	}
	sides, source := "C and the twin", "the source"
	if r.Base != nil {
		sides, source = "both trees", "a tree"
	}
	add("in lock-step", sides, r.LockStep)
	add("twin by itself", "the twin", r.TwinOnly)
	add("twin as it ships", "", r.AsShipped)
	add("C by itself", "C", r.COnly)
	add(r.Subject, "the port", r.Port)
	if r.Base != nil {
		add("each tree by itself", "", r.Base.Alone)
	}
	add("C under its memory orders", "", r.MemoryOrders)
	if r.Random != nil {
		add(fmt.Sprintf("random, of up to %d threads, from seed %d", program.MaxThreads, r.Random.Seed), "",
			r.Random.Count)
	}
	if len(r.Skipped) > 0 {
		var names []string
		for _, skip := range r.Skipped {
			names = append(names, skip.Program)
		}
		say("skipped, since %s has no %s: %s", source, strings.Join(r.Lacking(), ", "), strings.Join(names, ", "))
	}
	if r.Base == nil && (r.Follows != r.SourceFollows || r.Release == "unpinned") {
		say("the source reads as CPython %s, and the twin follows %s", r.SourceFollows, r.Follows)
	}
	for _, sides := range slices.Sorted(maps.Keys(r.Lowered)) {
		say("over budget: the search on %q has not run every schedule of %s; --preemptions has no budget",
			sides, Plural(r.Lowered[sides]+1, "preemption"))
	}
	if r.Unfollowed != "" {
		say("this search cannot follow the replay id %s, so it searched that program", r.Unfollowed)
	}
	if r.Only != "" {
		say("only programs that match: %s", r.Only)
	}
	bound := boundLine(r)
	if r.Base != nil {
		return append(append(lines, baseSources(r)...), bound)
	}
	if r.Source != "" {
		bound += "; source: " + r.Source
	}
	return append(lines, bound)
}

// sideNouns words a Finding's Blames and a Trace's Side.
var sideNouns = map[string]string{
	"c": "C", "C": "C", "twin": "the twin", "both": "both sides", "port": "the port",
	"new": "the new tree", "base": "the base", "trees": "both trees",
}

func capital(text string) string { return strings.ToUpper(text[:1]) + text[1:] }

func heading(f *explore.Finding) string {
	side := cmp.Or(sideNouns[f.Blames], f.Blames)
	title, at := capital(f.Class)+" in "+side, " at "
	switch {
	case f.StepsOnly:
		title = "Difference in steps only,"
	case f.Class == fault.Difference:
		title = "Difference"
	case f.Class == fault.OwnOutcome:
		title, at = "Outcome only in "+side, ", after the difference at "
	case f.Port != nil: // the line is where it shows, as where a thread is left asleep
		at = ", seen at "
	case f.Program == program.FileName && isDeadlock(f):
		title = "Deadlock on " + side
	}
	if f.Site == "" {
		return strings.TrimSuffix(title, ",")
	}
	return title + at + f.Site
}

func foundIn(f *explore.Finding) string {
	const shown = 4
	if len(f.Programs) <= shown {
		return strings.Join(f.Programs, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(f.Programs[:shown], ", "), len(f.Programs)-shown)
}

func length(e *explore.Example) string {
	return Plural(e.Steps, "step") + ", " + Plural(e.Preemptions, "preemption")
}
