package main

import (
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/conformance"
	"github.com/pysync/pysync/internal/check/stepping/steps"
)

// lotInC builds the library of package steps' tests, with that fault.
func lotInC(t *testing.T, fault string, flags ...string) string {
	if err := steps.Supported(); err != nil {
		t.Skip(err)
	}
	return compilePort(t, "../../internal/check/stepping/steps/testdata/lot.c",
		append(flags, "-O2", "-DFAULT="+fault)...)
}

func TestAParkThatChecksNothingIsFoundAtTheSameInstructionAgain(t *testing.T) {
	lib := lotInC(t, "PARK_CHECKS_NOTHING")
	t.Setenv("GOMAXPROCS", "1")
	code, stdout, _ := pysyncWith(t, "conform", "--lib", lib, "--only", "steps")
	assert.Equal(t, exitDifferent, code)
	finding := regexp.MustCompile(`(?s)^(BROKEN PROMISE mutex/lost-wake-up, .* is stopped before .* ` +
		`at \S+\+0x\w+ \(port.so\+0x\w+\).*) add: --only (\S+)\n`).FindStringSubmatch(stdout)
	require.NotNil(t, finding, stdout)

	code, stdout, _ = pysyncWith(t, "conform", "--lib", lib, "--only", finding[2])
	assert.Equal(t, exitDifferent, code)
	assert.Contains(t, stdout, finding[1])
}

func TestALibraryThatCannotBeSteppedIsNoPass(t *testing.T) {
	report := conformAsJSON(t, exitOK, "--lib", lotInC(t, "STARTS_A_THREAD"), "--only", "mutex/states,steps")
	layer := report.Layers[len(report.Layers)-1]
	assert.Equal(t, conformance.LayerSteps, layer.Name)
	assert.Equal(t, conformance.Skipped, layer.Status)
	assert.Contains(t, layer.Detail, "threads other than its callers")
}

func TestSteppingAloneGivesTheReasonThatItCannotPass(t *testing.T) {
	for fault, reason := range map[string]string{
		"STARTS_A_THREAD":   "threads other than its callers",
		"CALLS_FUTEX_WAITV": "calls futex_waitv",
		"DAWDLES":           "1 cut short by the limit on work",
	} {
		code, _, stderr := pysyncWith(t, "conform", "--lib", lotInC(t, fault), "--only", "steps/mutex/unlock+lock+lock")
		assert.Equal(t, exitCannotRun, code, fault)
		assert.Regexp(t, "steps: .*"+reason, stderr)
	}
}

func TestTheRecursiveCallsOf314AreStepped(t *testing.T) {
	const only = "steps/recursive/try-unlock+brief"
	report := conformAsJSON(t, exitOK, "--lib", lotInC(t, "SOUND", "-DRECURSIVE"), "--only", only)
	assert.Equal(t, []string{"Lock", "Unlock", "LockTimed", "TryUnlock"}, report.Calls["recursive"])
	report = conformAsJSON(t, exitDifferent, "--lib", lotInC(t, "OWNER_OUTLASTS_UNLOCK", "-DRECURSIVE"), "--only", only)
	assert.Contains(t, report.Findings[0].Detail, "RecursiveTryUnlock(recursive) is stopped before")
}
