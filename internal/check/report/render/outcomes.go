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
		in := "in " + Plural(o.Schedules, "schedule")
		if r.MoreOutcomes || r.Lowered[r.Programs[0].Sides] < 0 {
			in = "in some schedule" // it was not counted in all
		} else if o.Schedules == 0 {
			in = "only with more than " + Plural(r.Preemptions, "preemption")
		} else if r.Depth != explore.WithinBound {
			in += " of up to " + Plural(r.Preemptions, "preemption")
		}
		if o.Deadlock {
			in = "a deadlock, " + in
		}
		fmt.Fprintf(w, "\nOutcome %d, %s\n", i+1, in)
		for t, results := range o.Threads {
			fmt.Fprintf(w, "   T%d: %s\n", t+1, results)
		}
		if o.State != "" {
			fmt.Fprintf(w, "   at the end: %s\n", o.State)
		}
		fmt.Fprintf(w, "   replay id %s\n", o.Replay)
	}
	more := len(r.Outcomes) - maxOutcomes
	if more > 0 {
		fmt.Fprintf(w, "\n... and %d more, which --json and --html list\n", more)
	}
	fmt.Fprintln(w)
}

// outcomeCount says how many outcomes there are, and ends with what that is true of.
func outcomeCount(r *explore.Report) (count, extent string) {
	count = Plural(len(r.Outcomes), "outcome")
	covered, _ := r.Covered()
	if covered > 0 {
		extent = " in all"
	} else if r.Depth == explore.WithinBound {
		extent = " within " + Plural(r.Preemptions, "preemption")
	}
	if r.MoreOutcomes || extent == "" || !r.Programs[0].Finished {
		return "at least " + count, ""
	}
	return count, extent
}

func outcomesHeading(r *explore.Report) string {
	count, extent := outcomeCount(r)
	return fileName(r) + " has " + count + extent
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
	// The C may go wrong by itself, as it does under too weak a memory order.
	blamesTwin := slices.ContainsFunc(r.Findings, func(f *explore.Finding) bool { return f.Blames != "c" })
	if r.TwinOnly.Programs > 0 {
		subject = "the twin by itself"
	} else if r.LockStep.Programs > 0 && (blamesTwin || len(r.Findings) == 0) {
		subject += " and the twin"
	}
	if r.GIL {
		subject += ", with a GIL"
	} else {
		subject += ", without a GIL"
	}
	if len(r.Findings) > 0 {
		return fmt.Sprintf("%s can go wrong on %s; %s above", fileName(r), subject, Plural(len(r.Findings), "finding"))
	}
	count, _ := outcomeCount(r)
	return fmt.Sprintf("%s on %s, and nothing goes wrong on %s", count, subject, scope(r, "any"))
}
