// Package render shows a report of the lock-step search as text or as a web page.
package render

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/pysync/pysync/internal/check/explore"
	"github.com/pysync/pysync/internal/check/sched"
)

// Number returns n with commas between the thousands.
func Number(n uint64) string {
	text := strconv.FormatUint(n, 10)
	for i := len(text) - 3; i > 0; i -= 3 {
		text = text[:i] + "," + text[i:]
	}
	return text
}

func plural[T int | uint64](n T, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return Number(uint64(n)) + " " + noun
}

// verdict is the report in one sentence.
func verdict(r *explore.Report) string {
	subject := "CPython " + r.Release
	if r.Release == "unpinned" {
		subject = "the unpinned CPython"
	}
	switch {
	case r.Result == explore.Different && r.Subject != "":
		return fmt.Sprintf("%s, with %s against %s", plural(len(r.Findings), "finding"), r.Subject, subject)
	case r.Result == explore.Different:
		return fmt.Sprintf("%s, with the twin against %s", plural(len(r.Findings), "finding"), subject)
	case r.Result == explore.CutShort:
		return "nothing was found, but the search did not finish, so nothing is shown"
	case r.Replayed != nil:
		return "this one schedule has no difference or fault on " + subject
	case r.LockStep.Programs == 0:
		return "no fault on any schedule of up to " + plural(r.Preemptions, "preemption")
	}
	return fmt.Sprintf("the twin and %s agree on every schedule of up to %s", subject, plural(r.Preemptions, "preemption"))
}

// counts returns a line for each kind of program that was run.
func counts(r *explore.Report) []string {
	var lines []string
	add := func(name string, c explore.Count) {
		if c.Programs == 0 {
			return
		}
		line := fmt.Sprintf("%s: %s, %s", name, plural(c.Programs, "program"), plural(c.Schedules, "schedule"))
		if c.Finished < c.Programs {
			line += fmt.Sprintf(" (%s unfinished)", plural(c.Programs-c.Finished, "program"))
		}
		lines = append(lines, line)
	}
	add("in lock-step", r.LockStep)
	add("twin by itself", r.TwinOnly)
	add("twin as it ships", r.AsShipped)
	add("C by itself", r.COnly)
	add(r.Subject, r.Port)
	add("C under its memory orders", r.MemoryOrders)
	if len(r.Skipped) > 0 {
		var names []string
		for _, skip := range r.Skipped {
			names = append(names, skip.Program)
		}
		lines = append(lines, fmt.Sprintf("skipped, since the source has no %s: %s", strings.Join(r.Lacking(), ", "), strings.Join(names, ", ")))
	}
	if r.Follows != r.SourceFollows || r.Release == "unpinned" {
		lines = append(lines, fmt.Sprintf("the source reads as CPython %s, and the twin follows %s", r.SourceFollows, r.Follows))
	}
	if r.Only != "" {
		lines = append(lines, "only programs that match: "+r.Only)
	}
	return append(lines, fmt.Sprintf("bound: %s; %.1f s; source: %s", plural(r.Preemptions, "preemption"), r.Seconds, r.Source))
}

func heading(f *explore.Finding) string {
	title := "Difference"
	if f.Class != sched.Difference {
		side := map[string]string{"c": "C", "twin": "the twin", "both": "both sides"}[f.Blames]
		title = strings.ToUpper(f.Class[:1]) + f.Class[1:] + " in " + cmp.Or(side, f.Blames)
	}
	if f.Site != "" {
		title += " at " + f.Site
	}
	return title
}

func foundIn(f *explore.Finding) string {
	const shown = 4
	if len(f.Programs) <= shown {
		return strings.Join(f.Programs, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(f.Programs[:shown], ", "), len(f.Programs)-shown)
}

func length(e *explore.Example) string {
	return plural(e.Steps, "step") + ", " + plural(e.Preemptions, "preemption")
}
