package render

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync/internal/check/lockstep/explore"
)

func TestOnlyWhatWasCoveredIsCalledEverySchedule(t *testing.T) {
	for want, c := range map[string]explore.Count{
		"on every schedule, with no bound\n": {EverySchedule: 3},
		"on every schedule of 2 programs, and on those of up to 2 preemptions of the other 1\n": {EverySchedule: 2,
			EveryScheduleInC: 1},
		"on every schedule of up to 2 preemptions\n": {EveryScheduleInC: 3,
			States: 9},
		"0 programs for C and the twin, and 3 more for C alone; 9 states\n": {EveryScheduleInC: 3,
			States: 9},
		"on every schedule, with no bound, and in 2 programs with a loose clock\n": {EverySchedule: 3,
			LooseClock: 2},
		"; 2 with a loose clock; 9 states\n  where not, or with that clock: 7 random": {
			EverySchedule: 3, LooseClock: 2, States: 9, RandomSchedules: 7,
		},
	} {
		c.Programs, c.Finished = 3, 3
		var text strings.Builder
		Text(&text, &explore.Report{
			Result: explore.Complete, Preemptions: 2, Depth: explore.Budgeted, LockStep: c,
			TwinOnly: explore.Count{Programs: 5, Finished: 5, EverySchedule: 4},
		})
		assert.Contains(t, text.String(), want)
	}
}
