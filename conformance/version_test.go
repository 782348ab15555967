package conformance_test

import (
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/conformance"
	"github.com/pysync/pysync/internal/dev/need"
	"github.com/pysync/pysync/pure"
)

// Each difference has a scenario that fails a port which says one version and does
// as another.
func TestAPortIsHeldToTheVersionThatItNames(t *testing.T) {
	for _, c := range []struct{ scenario, older, newer string }{
		{"section/same-mutex-nested", "3.13", "3.14.0"},
		{"section/one-inside-two", "3.13", "3.14.0"},
		{"section/one-inside-two", "3.14.0", "3.14.0+skip-second"},
		{"section/pair-inside-pair", "3.14.0", "3.14.0+skip-pair"},
		{"section/timeout-leaves-queue", "3.13", "3.13+detach-once"},
	} {
		for _, does := range []string{c.older, c.newer} {
			for _, says := range []string{c.older, c.newer} {
				port, want := conformance.TwinOf(does), conformance.Failed
				port.Follows = says
				if says == does {
					want = conformance.Passed
				}
				result := conformance.Scenario(port, c.scenario)
				assert.Equal(t, want, result.Status, "%s: does as %s, says %s: %s", c.scenario, does, says,
					result.Detail)
			}
		}
	}
}

func TestAPortOfALaterVersionPassesAgainstThePinnedC(t *testing.T) {
	opts := conformance.Options{
		Reference: need.Reference(t), Programs: 20,
		Only: []string{"scenarios/section", "scenarios/recursive", "programs"},
	}
	report, err := conformance.Check(t.Context(), conformance.TwinOf("3.15"), opts)
	require.NoError(t, err)
	assert.True(t, report.Agree(), "%v", report.Findings)
	assert.Equal(t, "3.15", report.Follows)
	assert.Equal(t, "3.13", report.ReferenceFollows)
	assert.Equal(t, []string{"section-reentry"}, report.Skipped)
	assert.Contains(t, report.Scenarios, conformance.Result{
		Scenario: "recursive/timed", Side: "twin", Status: conformance.Passed,
	})

	_, err = conformance.Check(t.Context(), conformance.TwinOf("3.12"), opts)
	assert.ErrorContains(t, err, `Port.Follows: unknown CPython version "3.12"`)
}

type unlocksForAnyone struct{ *pure.RecursiveMutex }

func (unlocksForAnyone) TryUnlock(pure.Ident) bool { return true }

func TestTheRecursiveCallsOf314(t *testing.T) {
	port := conformance.TwinOf("3.14")
	port.RecursiveMutex = func(at unsafe.Pointer) conformance.RecursiveMutex {
		return unlocksForAnyone{(*pure.RecursiveMutex)(at)}
	}
	assert.Regexp(t, `> t1 RecursiveTryUnlock\(R\) +no +ok`, conformance.Scenario(port, "recursive/timed").Detail)

	port.RecursiveMutex = func(at unsafe.Pointer) conformance.RecursiveMutex {
		return struct{ conformance.RecursiveMutex }{(*pure.RecursiveMutex)(at)}
	}
	assert.Equal(t, conformance.Skipped, conformance.Scenario(port, "recursive/timed").Status)
}
