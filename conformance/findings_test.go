package conformance_test

import (
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/conformance"
	"github.com/pysync/pysync/internal/dev/need"
	"github.com/pysync/pysync/pure"
)

// names lists the findings that are not mere information.
func names(report *conformance.Report) (all []string) {
	for _, f := range report.Findings {
		if f.Rank != conformance.RankInformation {
			all = append(all, f.Name)
		}
	}
	return all
}

func statuses(report *conformance.Report) map[string]conformance.Status {
	all := map[string]conformance.Status{}
	for _, l := range report.Layers {
		all[l.Name] = l.Status
	}
	return all
}

func TestOneFaultIsOneFinding(t *testing.T) {
	if testing.Short() {
		t.Skip("it runs the suite on each fault")
	}
	for fault, want := range map[string]string{
		"once-done equal to 1":                "once/result",
		"once does not retry":                 "once/result",
		"no hand-off":                         "mutex/hand-off",
		"LIFO wake-up":                        "parking-lot/order",
		"lost wake-up":                        "mutex/lost-wake-up",
		"try-lock sets the parked bit":        "mutex/parked-bit-extra",
		"timeout clears the parked bit":       "mutex/lost-wake-up",
		"try-unlock of a free mutex succeeds": "mutex/result",
		"waiters counted by address":          "parking-lot/more-waiters",
		"notify wakes one waiter":             "event/lost-wake-up",
		"readers ignore a waiting writer":     "rwmutex/reader-preference",
		"park compares one byte":              "parking-lot/lost-wake-up",
		"sections do not lock":                "section/exclusion",
	} {
		t.Run(fault, func(t *testing.T) {
			need.OwnProcess(t, func() { // what it strands would slow every later test
				report := check(t, newToy(fault), conformance.Options{Programs: 30, Rounds: 4})
				assert.Equal(t, []string{want}, names(report), "%v", report.Findings)
			})
		})
	}
}

func TestTwoCausesAreRankedAndCanBeWaived(t *testing.T) {
	need.OneMode(t)
	const harmful, harmless = "section/exclusion", "parking-lot/more-waiters"
	run := func(waive ...string) *conformance.Report {
		only := []string{
			"scenarios/section", "mutex/shared-bucket", "parking-lot/shared-bucket", "rounds/section/begin+begin",
			"programs",
		}
		return check(t, newToy(twoFaults), conformance.Options{Programs: 20, Waive: waive, Only: only})
	}
	report := run()
	require.Equal(t, []string{harmful, harmless}, names(report), "%v", report.Findings)
	assert.Greater(t, len(failures(report)), 10)
	assert.Equal(t, conformance.RankPromise, report.Findings[0].Rank)
	assert.Contains(t, report.Findings[0].Also, "section/suspend")
	assert.Equal(t, conformance.RankDifference, report.Findings[1].Rank)
	assert.Contains(t, report.Findings[1].Also, "mutex/shared-bucket")
	assert.Greater(t, uint64(report.Programs), report.Difference.Seed, "the programs go on after one has differed")

	report = run(harmless, "mutex/order")
	assert.False(t, report.Agree())
	assert.False(t, report.Findings[0].Waived)
	assert.Equal(t, []string{"mutex/order"}, report.UnusedWaivers)
	assert.Contains(t, report.Scenarios,
		conformance.Result{Scenario: "mutex/shared-bucket", Side: report.Subject, Status: conformance.Waived,
			Detail: conformance.Scenario(newToy(twoFaults), "mutex/shared-bucket").Detail})

	report = run(harmless, harmful)
	assert.True(t, report.Agree(), "%v", report.Findings)
	assert.Equal(t, []string{harmful, harmless}, names(report), "they are still listed")
	assert.Nil(t, report.Difference)
	assert.Equal(t, conformance.Waived, statuses(report)[conformance.LayerScenarios])
}

// A waived word must not hide what comes after it in the same script.
func TestAWaiverHidesNothingWorse(t *testing.T) {
	opts := conformance.Options{Only: []string{"mutex/timeout"}, Waive: []string{"mutex/parked-bit-missing"}}
	report := check(t, newToy("timeout clears the parked bit"), opts)
	assert.False(t, report.Agree())
	assert.Equal(t, []string{"mutex/lost-wake-up", "mutex/parked-bit-missing"}, names(report))
}

func TestAHangCannotBeWaivedIntoAPass(t *testing.T) {
	port := conformance.Port{Name: "waived spinner", Mutex: func(at unsafe.Pointer) conformance.Mutex {
		return spinner{(*pure.Mutex)(at), t.Context().Done()}
	}}
	report := check(t, port, conformance.Options{
		Watchdog: 100 * time.Millisecond, Only: []string{"mutex/wake-up"}, Waive: []string{"mutex/hang"},
	})
	assert.False(t, report.Agree())
	assert.Equal(t, []string{"unfinished", "mutex/hang"}, names(report))
}

func TestASizeThatIsNotCsIsOnlyNoted(t *testing.T) {
	opts := conformance.Options{Only: []string{"mutex/states"}}
	report := check(t, newRacy(""), opts)
	assert.True(t, report.Agree())
	require.NotEmpty(t, report.Findings)
	assert.Equal(t, "note mutex/size, in racy : its size in bytes is 4, and C's is 1, so it cannot share memory with C",
		report.Findings[0].String())
	assert.Empty(t, check(t, conformance.Twin(), opts).Findings)
}

func TestOnly(t *testing.T) {
	var started []string
	report := check(t, conformance.Twin(), conformance.Options{
		Only: []string{"event/states", "rounds/once/fail+fail"}, Starting: func(what string) {
			started = append(started, what)
		},
	})
	assert.Equal(t, []string{"scenario event/states on twin", "the race once/fail+fail on twin"}, started)
	assert.Equal(t, conformance.Passed, statuses(report)[conformance.LayerRounds])
	assert.Equal(t, conformance.Skipped, statuses(report)[conformance.LayerPrograms])

	for _, slip := range []string{
		"", "mutx", "mutex/hand", "rounds/mutex/hand-off", "programs/mutex", "search/mutx", "search/mutex/tow",
	} {
		_, err := conformance.Check(t.Context(), conformance.Twin(),
			conformance.Options{Reference: need.Reference(t), Only: []string{slip}})
		assert.ErrorContains(t, err, "nothing is called", slip)
	}
}
