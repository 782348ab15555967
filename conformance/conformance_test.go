package conformance_test

import (
	"cmp"
	"context"
	"flag"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/conformance"
	"github.com/pysync/pysync/internal/dev/need"
	"github.com/pysync/pysync/pure"
)

var fullSize = flag.Int("programs", 200, "random programs for each comparison; -short runs a quarter")

func programs() int {
	if testing.Short() {
		return max(*fullSize/4, 1)
	}
	return *fullSize
}

// rounds is how often a test that expects no race runs each one.
func rounds() int {
	if testing.Short() {
		return 20
	}
	return 60
}

func TestTwinAgainstCompiled(t *testing.T) {
	conformance.Test(t, conformance.Twin(), conformance.Options{
		Reference: need.Compiled(t), Programs: programs(), Rounds: rounds(),
	})
}

func TestTwinAgainstSharedReference(t *testing.T) {
	conformance.Test(t, conformance.Twin(), conformance.Options{
		Reference: need.Shared(t), Seed: 1 << 20, Programs: programs(), Rounds: rounds(),
	})
}

func TestDefaultLibraryAsPort(t *testing.T) {
	port, err := conformance.Library(pysync.Default())
	require.NoError(t, err)
	report := check(t, port, conformance.Options{Seed: 1 << 21, Programs: 50})
	assert.True(t, report.Agree(), "%+v", report)
	assert.Empty(t, report.Skipped)
}

func check(t *testing.T, port conformance.Port, opts conformance.Options) *conformance.Report {
	t.Helper()
	opts.Reference, opts.TrustReference, opts.Rounds = need.Reference(t), true, cmp.Or(opts.Rounds, rounds())
	report, err := conformance.Check(t.Context(), port, opts)
	require.NoError(t, err)
	return report
}

func TestMissingCapabilitiesAreListedAsSkipped(t *testing.T) {
	onlyMutex := conformance.Port{Mutex: func(at unsafe.Pointer) conformance.Mutex {
		return struct{ conformance.Mutex }{(*pure.Mutex)(at)}
	}}
	report := check(t, onlyMutex, conformance.Options{Programs: 20})

	assert.True(t, report.Agree())
	assert.Equal(t, 20, report.Programs)
	assert.Subset(t, report.Skipped, []string{"timed-lock", "event", "critical-sections"})
	assert.NotContains(t, report.Skipped, "mutex")
	assert.Contains(t, report.Scenarios, conformance.Result{
		Scenario: "mutex/hand-off", Side: "port", Status: conformance.Passed,
	})
	assert.Contains(t, report.Scenarios, conformance.Result{
		Scenario: "mutex/timeout", Side: "port", Status: conformance.Skipped, Detail: "lacks timed-lock",
	})
}

func TestRefusals(t *testing.T) {
	reference := need.Reference(t)
	_, err := conformance.Check(t.Context(), conformance.Port{Name: "empty"}, conformance.Options{Reference: reference})
	assert.ErrorContains(t, err, "no capability in common")

	_, err = conformance.Check(t.Context(), conformance.Twin(), conformance.Options{Reference: reference, Programs: -1})
	assert.ErrorContains(t, err, "must not be negative")

	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = conformance.Check(cancelled, conformance.Twin(), conformance.Options{Reference: reference})
	assert.ErrorIs(t, err, context.Canceled)
}

func TestRefusesToRunWithoutRealC(t *testing.T) {
	if pysync.Default().Name() != "twin" {
		t.Skip("the compiled engine is built in; this runs with CGO_ENABLED=0")
	}
	_, err := conformance.Check(t.Context(), conformance.Twin(), conformance.Options{Reference: pysync.Default()})
	assert.ErrorContains(t, err, "must be real C")

	t.Setenv("PYSYNC_CACHE", t.TempDir())
	_, err = conformance.Check(t.Context(), conformance.Twin(), conformance.Options{})
	assert.ErrorContains(t, err, "fetch")
}

// A spinner never sleeps, so it never comes to rest.
type spinner struct {
	conformance.Mutex
	stop <-chan struct{}
}

func (s spinner) Lock() {
	for !s.TryLock() {
		select {
		case <-s.stop:
			return
		default:
			time.Sleep(time.Millisecond)
		}
	}
}

func TestHangIsADifference(t *testing.T) {
	port := conformance.Port{Name: "spinner", Mutex: func(at unsafe.Pointer) conformance.Mutex {
		return spinner{(*pure.Mutex)(at), t.Context().Done()}
	}}
	report := check(t, port, conformance.Options{Watchdog: time.Second})

	assert.False(t, report.Agree())
	failed := failures(report)
	require.Len(t, failed, 1)
	assert.Contains(t, failed[0].Detail, "neither returned nor gone to sleep")
	assert.Equal(t, conformance.Skipped, report.Scenarios[len(report.Scenarios)-1].Status)
	assert.Zero(t, report.Programs)
}

func failures(report *conformance.Report) (failed []conformance.Result) {
	for _, result := range report.Scenarios {
		if result.Status == conformance.Failed {
			failed = append(failed, result)
		}
	}
	return failed
}
