package conformance_test

import (
	"encoding/json"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/conformance"
	"github.com/pysync/pysync/internal/dev/need"
	"github.com/pysync/pysync/pure"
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
	{"once-done equal to 1", "once/states", "4 when done", `> t1 Done\(O\) +no +ok`},
	{
		"once does not retry", "once/retry", "the next caller runs the function",
		`> t2 EndDo\(O, fails\) +no \| O=0 +no \| O=4`,
	},
	{
		"no hand-off", "mutex/hand-off", "is handed the mutex",
		`> t1 unlocks, then TryLock\(A\) +no, t2 ok \| A=1 +ok`,
	},
	{
		"LIFO wake-up", "mutex/first-come-first-served", "in the order they came",
		`> t1 Unlock\(A\) +ok, t2 ok +ok, t4 ok`,
	},
	{"lost wake-up", "mutex/wake-up", "an unlock wakes it", `> t1 Unlock\(A\) +ok, t2 ok \| A=1 +ok \| A=0`},
	{
		"try-lock sets the parked bit", "mutex/timeout", "a try does not set it",
		`> t2 LockTimed\(A, 0s\) +no +no \| A=3`,
	},
	{
		"timeout clears the parked bit", "mutex/timeout", "leaves the parked bit set",
		`> t2 LockTimed\(A, 50µs\) +no \| A=3 +no$`,
	},
	{"try-unlock of a free mutex succeeds", "mutex/states", "0 when free", `> t2 TryUnlock\(A\) +no +ok`},
	{
		"waiters counted by address", "mutex/shared-bucket", "any waiter is in the bucket",
		`> t1 Unlock\(B\) +ok, t3 ok +ok, t3 ok \| B=1`,
	},
	{
		"notify wakes one waiter", "event/states", "once it is set",
		`> t1 Notify\(E\) +ok, t2 ok, t3 ok \| E=1 +ok, t2 ok \| E=1`,
	},
	{
		"readers ignore a waiting writer", "rwmutex/waiting-writer", "keeps new readers out",
		`> t5 RLock\(RW\) +waits +ok \| RW=14`,
	},
	{
		"park compares one byte", "parking-lot/widths", "compares all of its word",
		`> t2 Park\(W2, 0xda5a, forever\) +again +waits`,
	},
	{"timed-out waiter stays queued", "parking-lot/widths", "a park", `> t1 Unpark\(W8\) +nobody, more=false +T2`},
	{"sections do not lock", "section/locks", "locks its mutex", `> t2 Begin\(X\) +ok \| X=1 +ok$`},
	{
		"pairs locked in argument order", "section/two-mutexes", "lower address first",
		`> t3 Begin2\(Y, X\) +waits \| X=3 +waits \| X=3 Y=1`,
	},
	{
		"waiting does not suspend sections", "section/mutex-wait", "suspends the section",
		`> t2 LockTimed\(P, forever, detach\) +waits \| X=0 P=3 +waits \| P=3`,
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

// A forgetfulEvent wakes only so many waiters.
type forgetfulEvent struct {
	conformance.Event
	permits chan struct{}
}

func (e forgetfulEvent) Wait() { <-e.permits }

func (e forgetfulEvent) Notify() {
	e.Event.Notify()
	for range cap(e.permits) {
		e.permits <- struct{}{}
	}
}

func TestACrowdFindsAWakeUpThatHasALimit(t *testing.T) {
	permits := make(chan struct{}, 64)
	defer close(permits)
	port := conformance.Port{Name: "forgetful", Event: func(at unsafe.Pointer) conformance.Event {
		return forgetfulEvent{(*pure.Event)(at), permits}
	}}
	assert.Contains(t, conformance.Scenario(port, "event/hundred-waiters").Detail, "nobody is left to wake it")
}

// A hastyMutex does not wait.
type hastyMutex struct{ *pure.Mutex }

func (m hastyMutex) LockTimed(timeout time.Duration, flags pure.LockFlags) pure.LockStatus {
	return m.Mutex.LockTimed(min(timeout, 0), flags)
}

func TestATimedCallMustWaitItsTime(t *testing.T) {
	port := conformance.Port{Mutex: func(at unsafe.Pointer) conformance.Mutex { return hastyMutex{(*pure.Mutex)(at)} }}
	assert.Equal(t, conformance.Failed, conformance.Scenario(port, "mutex/full-timeout").Status)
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

func TestAPortThatGivesNoThreadStateFailsAtOnce(t *testing.T) {
	port := conformance.Twin()
	port.WithThread = func(func(conformance.Thread)) { panic("no state") }
	assert.Contains(t, conformance.Scenario(port, "section/locks").Detail, "panics: no state")
}
