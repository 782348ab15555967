package search

import (
	"encoding/json"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/conformance"
)

const lockersModule = "../testdata/lockers"

// reported runs the command on the module of lockers, and also returns its --report by test.
func reported(t *testing.T, env []string, args ...string) (result, map[string]*conformance.Report) {
	path := filepath.Join(t.TempDir(), "report.json")
	r := pysyncTest(t, lockersModule, env, append([]string{"--report", path}, args...)...)
	var reports []*conformance.Report
	require.NoError(t, json.Unmarshal([]byte(read(t, path)), &reports))
	byTest := map[string]*conformance.Report{}
	for _, report := range reports {
		byTest[report.Test] = report
	}
	return r, byTest
}

func TestAFaultInAnyCallIsFound(t *testing.T) {
	needSearch(t)
	r, reports := reported(t, nil, "--preemptions=1", "-run", "TestFaults|TestRareFaults")
	assert.Equal(t, 1, r.code)
	verdicts := r.verdicts()
	for name, want := range map[string]string{
		"try-ignores-readers":     "DIFFERENT: rwmutex/exclusion\n",
		"try-read-ignores-writer": "DIFFERENT: rwmutex/exclusion\n",
		"try-read-waits":          "DIFFERENT: rwmutex/lost-wake-up\n",
		"leaves-quietly":          "DIFFERENT: rwmutex/lost-wake-up\n",
		"steals-alone":            "DIFFERENT: rwmutex/lost-wake-up\n",
		"wrong-rlocker":           "DIFFERENT: rwmutex/lost-wake-up\n",
		"never-locked":            "DIFFERENT: mutex/result\n",
		"bool-context":            "DIFFERENT: mutex/unchecked-call\n",
		"own-flags":               "DIFFERENT: mutex/unchecked-call\n",
		"token":                   "DIFFERENT: rwmutex/unchecked-call\n",
		"pure":                    "NOT SEARCHED IN FULL\n",
		"fatal":                   "DIFFERENT: mutex/exclusion\n",
		"dependency":              "DIFFERENT: mutex/exclusion\n",
	} {
		assert.Regexp(t, "^"+want, verdicts["TestFaults/"+name], name)
		require.Contains(t, reports, "TestFaults/"+name)
		assert.False(t, reports["TestFaults/"+name].Agree(), name)
	}
	for _, program := range []string{
		"rwmutex/rlocker-meet+rlocker-meet", "rwmutex/six-leave+meet", "mutex/context-left-twice+unlock+lock",
	} {
		kind, _, _ := strings.Cut(program, "/")
		assert.Regexp(t, "^DIFFERENT: "+kind+"/lost-wake-up\n", verdicts["TestRareFaults/"+program], program)
	}
	assert.NotContains(t, r.out, "fatal error")
	assert.Contains(t, verdicts["TestFaults/fatal"], "layer rounds skipped: not run on real threads")
	assert.Regexp(t, ` golang.org/x/sync@v[\d.]+/semaphore/semaphore.go:\d+\n`,
		reports["TestFaults/dependency"].Findings[0].Detail)

	checked := verdicts["TestFaults/leaves-quietly"]
	assert.Contains(t, checked, "\n  layer scenarios passed: ")
	assert.Contains(t, checked, "\n  calls of rwmutex: Lock, Unlock, LockTimed, RLock, RUnlock\n")
	assert.Contains(t, checked, "\n  calls of mutex left out: TryLock, LockContext, TryUnlock, IsLocked\n")

	// The command is run as a shell would, in a package with many other conformance tests.
	detail := reports["TestFaults/steals-alone"].Findings[0].Detail
	command := regexp.MustCompile(`To run it again: pysync test (.*)`).FindStringSubmatch(detail)[1]
	again := pysyncTest(t, lockersModule, nil, strings.Fields(strings.ReplaceAll(command, "'", ""))...)
	assert.Equal(t, 1, again.code)
	assert.Len(t, again.verdicts(), 1)
	assert.Regexp(t, "^DIFFERENT: rwmutex/lost-wake-up\n", again.verdicts()["TestFaults/steals-alone"])
}

func TestAnUncheckedCallCanBeWaived(t *testing.T) {
	needSearch(t)
	r, reports := reported(t, nil, "--waive=mutex/unchecked-call", "--only=mutex/lock+lock", "-run",
		"TestFaults/own-flags")
	assert.Equal(t, 0, r.code)
	assert.Contains(t, r.out, "\n  waived: mutex/unchecked-call\n")
	assert.True(t, reports["TestFaults/own-flags"].Agree())
}

func TestAFatalErrorOnRealThreadsIsAFinding(t *testing.T) {
	needSearch(t)
	r, reports := reported(t, []string{"LOCKERS_CRASH=1"}, "-run", "TestCrash")
	assert.Equal(t, 1, r.code)
	assert.Regexp(t, `(?s)^DIFFERENT: mutex/panic\n.*neverLocks..Unlock`, r.verdicts()["TestCrash"])
	assert.NotEmpty(t, reports["TestCrash"].Crash)

	r, _ = reported(t, []string{"LOCKERS_TIMEOUT=1"}, "-timeout=1s", "-run", "TestTimeout")
	assert.Equal(t, 2, r.code)
	assert.Regexp(t, "^COULD NOT RUN", r.verdicts()["TestTimeout"])
}

func TestASoundLockerIsCheckedInEveryCall(t *testing.T) {
	needSearch(t)
	r, reports := reported(t, nil, "--preemptions=1", "--only=search", "-run", "TestQueue")
	assert.Equal(t, 0, r.code)
	assert.True(t, reports["TestQueue"].Agree())
	assert.Len(t, reports["TestQueue"].Calls["rwmutex"], 11)
	assert.Empty(t, reports["TestQueue"].CallsLeftOut)
}
