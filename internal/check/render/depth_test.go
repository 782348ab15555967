package render

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync/internal/check/explore"
)

func TestOnlyWhatWasCoveredIsCalledEverySchedule(t *testing.T) {
	for want, c := range map[string]explore.Count{
		"on every schedule, with no bound\n":                                                    {EverySchedule: 3},
		"on every schedule of 2 programs, and on those of up to 2 preemptions of the other 1\n": {EverySchedule: 2, EveryScheduleInC: 1},
		"on every schedule of up to 2 preemptions\n":                                            {EveryScheduleInC: 3, States: 9},
		"0 programs for C and the twin, and 3 more for C alone; 9 states\n":                     {EveryScheduleInC: 3, States: 9},
	} {
		c.Programs, c.Finished = 3, 3
		var text strings.Builder
		Text(&text, &explore.Report{Result: explore.Complete, Preemptions: 2, Depth: explore.Budgeted, LockStep: c, TwinOnly: explore.Count{Programs: 5, Finished: 5, EverySchedule: 4}})
		assert.Contains(t, text.String(), want)
	}
}
