package render

import (
	"fmt"

	"github.com/pysync/pysync/internal/check/lockstep/explore"
)

// This file says how far past its bound a search has gone.

// scope names the schedules that a verdict holds for. It starts with "every" or "any".
func scope(r *explore.Report, every string) string {
	bounded := "of up to " + Plural(r.Preemptions, "preemption")
	covered, programs := r.Covered()
	switch {
	case programs == 0 && r.Random != nil:
		return every + " one of " + Plural(r.Random.Schedules, "random schedule")
	case covered == 0:
		return every + " schedule " + bounded
	case covered < programs:
		return fmt.Sprintf("%s schedule of %s, and on those %s of the other %d", every, Plural(covered, "program"),
			bounded, programs-covered)
	}
	loose := r.LockStep.LooseClock + r.TwinOnly.LooseClock + r.COnly.LooseClock
	if loose > 0 {
		return fmt.Sprintf("%s schedule, with no bound, and in %s with a loose clock", every, Plural(loose, "program"))
	}
	return every + " schedule, with no bound"
}

// depthLines say what was covered of the programs that c counts, which run on those sides.
func depthLines(r *explore.Report, c explore.Count, sides string) (lines []string) {
	if c.States > 0 || c.EverySchedule > 0 {
		line := fmt.Sprintf("  every schedule: %s for %s", Plural(c.EverySchedule, "program"), sides)
		if c.EveryScheduleInC > 0 {
			line += fmt.Sprintf(", and %d more for C alone", c.EveryScheduleInC)
		}
		if c.LooseClock > 0 {
			line += fmt.Sprintf("; %d with a loose clock", c.LooseClock)
		}
		lines = append(lines, line+"; "+Plural(c.States, "state"))
	}
	if c.RandomSchedules > 0 {
		where := "where not"
		if c.LooseClock > 0 {
			where += ", or with that clock"
		}
		line := fmt.Sprintf("  %s: %s as well", where, Plural(c.RandomSchedules, "random schedule"))
		if r.Depth == explore.Budgeted && r.Subject == "" {
			line += "; --exhaustive has no budget"
		}
		lines = append(lines, line)
	}
	return lines
}

func boundLine(r *explore.Report) string {
	line := "bound: " + Plural(r.Preemptions, "preemption")
	covered, _ := r.Covered()
	if covered > 0 {
		line += ", wherever not every schedule is named above"
	}
	return fmt.Sprintf("%s; %.1f s", line, r.Seconds)
}
