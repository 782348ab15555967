package render

import (
	"fmt"
	"io"
	"slices"

	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/lockstep/explore"
)

// This file has what only the report on a program's file says.

const maxOutcomes = 50

func outcomes(w io.Writer, r *explore.Report) {
	if len(r.Outcomes) == 0 {
		return
	}
	fmt.Fprintf(w, "%s:\n", outcomesHeading(r))
	for i, o := range r.Outcomes[:min(len(r.Outcomes), maxOutcomes)] {
		in := "in " + plural(o.Schedules, "schedule")
		if o.Schedules == 0 {
			in = "only with more than " + plural(r.Preemptions, "preemption")
		} else if r.Depth != explore.WithinBound {
			in += " of up to " + plural(r.Preemptions, "preemption")
		}
		fmt.Fprintf(w, "\nOutcome %d%s, %s\n", i+1, map[bool]string{true: ", a deadlock"}[o.Deadlock], in)
		for t, results := range o.Threads {
			fmt.Fprintf(w, "   T%d: %s\n", t+1, results)
		}
		if o.State != "" {
			fmt.Fprintf(w, "   at the end: %s\n", o.State)
		}
		fmt.Fprintf(w, "   replay id %s\n", o.Replay)
	}
	if more := len(r.Outcomes) - maxOutcomes; more > 0 {
		fmt.Fprintf(w, "\n... and %d more, which --json and --html list\n", more)
	}
	fmt.Fprintln(w)
}

func outcomesHeading(r *explore.Report) string {
	has := "has"
	if !r.Programs[0].Finished {
		has = "has at least"
	}
	if covered, _ := r.Covered(); covered > 0 {
		return fmt.Sprintf("%s has %s in all", fileName(r), plural(len(r.Outcomes), "outcome"))
	} else if r.Depth != explore.WithinBound {
		return fmt.Sprintf("%s has at least %s", fileName(r), plural(len(r.Outcomes), "outcome"))
	}
	return fmt.Sprintf("%s %s %s within %s", fileName(r), has, plural(len(r.Outcomes), "outcome"), plural(r.Preemptions, "preemption"))
}

func fileName(r *explore.Report) string {
	if r.File == "-" {
		return "the program"
	}
	return r.File
}

// narrowed returns e without the twin's trace if r is about what a user's program
// does, and the twin did just what C did.
func narrowed(r *explore.Report, e explore.Example) *explore.Example {
	if r.File != "" && e.C != nil && e.Common() == len(e.C) && len(e.Twin) == len(e.C) {
		e.Twin = nil
	}
	return &e
}

func isDeadlock(f *explore.Finding) bool { return f.Kind == fault.Deadlock }

// ownFault reports whether r's findings are those of a user's program, which goes
// wrong on every side that runs it, and not a difference between the sides.
func ownFault(r *explore.Report) bool {
	return r.File != "" && r.Base == nil && len(r.Findings) > 0 &&
		!slices.ContainsFunc(r.Findings, func(f *explore.Finding) bool { return f.Class != fault.Broken })
}

// result is the word before the verdict.
func result(r *explore.Report) string {
	switch {
	case !ownFault(r):
		return string(r.Result)
	case slices.ContainsFunc(r.Findings, isDeadlock):
		return "deadlock"
	}
	return "fault"
}

func fileVerdict(r *explore.Report, subject string) string {
	switch {
	case r.TwinOnly.Programs > 0:
		subject = "the twin by itself"
	case len(r.Findings) > 0 && !slices.ContainsFunc(r.Findings, func(f *explore.Finding) bool { return f.Blames != "c" }):
		// The C goes wrong by itself, as it does under too weak a memory order.
	case r.LockStep.Programs > 0:
		subject += " and the twin"
	}
	if r.GIL {
		subject += ", with a GIL"
	} else {
		subject += ", without a GIL"
	}
	if len(r.Findings) > 0 {
		return fmt.Sprintf("%s can go wrong on %s; %s above", fileName(r), subject, plural(len(r.Findings), "finding"))
	}
	return fmt.Sprintf("%s on %s, and nothing goes wrong on %s", plural(len(r.Outcomes), "outcome"), subject, scope(r, "any"))
}
