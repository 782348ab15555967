package conformance_test

import (
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/conformance"
	"github.com/pysync/pysync/internal/dev/need"
)

func TestToyWithoutAFaultAgrees(t *testing.T) {
	need.OneMode(t)
	report := check(t, newToy("none"), conformance.Options{Programs: programs()})
	assert.Empty(t, failures(report))
	assert.Nil(t, report.Difference)
	assert.Equal(t, programs(), report.Programs)
}

// Each fault, the scenario that is about it, and words that its message must have.
var faults = []struct{ fault, scenario, claim, shown string }{
	{"once-done equal to 1", "once/states", "4 when done", `> t0 Done O +false +true`},
	{
		"once does not retry", "once/retry", "the next caller runs the function",
		`> t1 Fail O +fails \| O=0 +fails \| O=4`,
	},
	{"no hand-off", "mutex/hand-off", "is handed the mutex", `> t0 UnlockThenTryLock A +false, t1 ok \| A=1 +true`},
	{"LIFO wake-up", "mutex/first-come-first-served", "in the order they came", `> t0 Unlock A +ok, t1 ok +ok, t3 ok`},
	{"lost wake-up", "mutex/wake-up", "an unlock wakes it", `> t0 Unlock A +ok, t1 ok \| A=1 +ok \| A=0`},
	{
		"try-lock sets the parked bit", "mutex/timeout", "a try does not set it",
		`> t1 LockNow A +LockFailure +LockFailure \| A=3`,
	},
	{
		"timeout clears the parked bit", "mutex/timeout", "leaves the parked bit set",
		`> t1 LockBriefly A +LockFailure \| A=3 +LockFailure$`,
	},
	{"try-unlock of a free mutex succeeds", "mutex/states", "0 when free", `> t1 TryUnlock A +false +true`},
	{
		"waiters counted by address", "mutex/shared-bucket", "any waiter is in the bucket",
		`> t0 Unlock B +ok, t2 ok +ok, t2 ok \| B=1`,
	},
	{
		"notify wakes one waiter", "event/states", "once it is set",
		`> t0 Notify E +ok, t1 ok, t2 true \| E=1 +ok, t1 ok \| E=1`,
	},
	{
		"readers ignore a waiting writer", "rwmutex/waiting-writer", "keeps new readers out",
		`> t4 RLock RW +waits +ok \| RW=14`,
	},
	{"park compares one byte", "parking-lot/widths", "compares all of its word", `> t1 ParkStale W2 +ParkAgain +waits`},
	{"timed-out waiter stays queued", "parking-lot/widths", "a park", `> t0 Unpark W8 +\(<nil>, false\) +\(t1, true\)`},
	{"sections do not lock", "section/locks", "locks its mutex", `> t1 Begin X +ok \| X=1 +ok$`},
	{
		"pairs locked in argument order", "section/two-mutexes", "lower address first",
		`> t2 Begin Y X +waits \| X=3 +waits \| X=3 Y=1`,
	},
	{
		"waiting does not suspend sections", "section/mutex-wait", "suspends the section",
		`> t1 LockDetaching P +waits \| X=0 P=3 +waits \| P=3`,
	},
}

func TestScenariosPointAtTheFault(t *testing.T) {
	for _, f := range faults {
		t.Run(f.fault, func(t *testing.T) {
			result := conformance.Scenario(newToy(f.fault), f.scenario)
			assert.Equal(t, conformance.Failed, result.Status)
			assert.Contains(t, result.Detail, f.claim)
			assert.Regexp(t, "(?m)"+f.shown, result.Detail)
		})
	}
}

// firstDifference runs the usual random programs, a few at a time, until one differs.
func firstDifference(t *testing.T, port conformance.Port) *conformance.Report {
	for seed := uint64(0); seed < conformance.DefaultPrograms; seed += 4 {
		report := check(t, port, conformance.Options{Only: []string{"programs"}, Seed: seed, Programs: 4})
		if report.Difference != nil {
			return report
		}
	}
	t.Fatal("no program differs")
	return nil
}

func TestProgramsFindEachFaultByThemselves(t *testing.T) {
	need.OneMode(t)
	for _, f := range faults {
		t.Run(f.fault, func(t *testing.T) {
			report := firstDifference(t, newToy(f.fault))
			assert.LessOrEqual(t, len(report.Difference.Rows), 10, "not shrunk: %v", report.Difference)
		})
	}
}

func TestStressFindsALostWakeUpWithoutWaitingForTheWatchdog(t *testing.T) {
	result := conformance.Scenario(newToy("lost wake-up"), "mutex/count")
	assert.Equal(t, conformance.Failed, result.Status)
	assert.Contains(t, result.Detail, "none is left to wake them")
}

func TestAFaultThatNoScenarioMeetsIsShrunkAndCanBeReplayed(t *testing.T) {
	need.OneMode(t)
	report := firstDifference(t, newToy("rare lost wake-up"))
	assert.False(t, report.Agree())
	found := report.Difference
	// It takes a holder, three waiters, and the unlock; and perhaps a second holder.
	assert.GreaterOrEqual(t, len(found.Rows), 5)
	assert.LessOrEqual(t, len(found.Rows), 7, found)
	last := found.Rows[len(found.Rows)-1]
	assert.Contains(t, last.Step, "Unlock")
	assert.NotEqual(t, last.Reference, last.Subject)
	assert.Regexp(t, `^the program with seed \d+ differs`, found.String())

	again, err := conformance.Check(t.Context(), newToy("rare lost wake-up"),
		conformance.Options{Reference: need.Reference(t), Seed: found.Seed, Programs: 1, Only: []string{"programs"}})
	require.NoError(t, err)
	assert.Equal(t, found, again.Difference)

	text, err := json.Marshal(report)
	require.NoError(t, err)
	var read conformance.Report
	require.NoError(t, json.Unmarshal(text, &read))
	assert.Equal(t, *report, read)
}
