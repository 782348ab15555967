package search

import (
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestLocksThatWaitAsGoDoes(t *testing.T) {
	needSearch(t)
	r := pysyncTest(t, styles, nil, "./waits")
	assert.Equal(t, 1, r.code)
	verdicts, seen := r.verdicts(), 0
	for finding, locks := range map[string]string{
		"mutex/exclusion": "baton keepsake tenure lease long-lease swept metered census",
		"mutex/lost-wake-up": "counter pooled generation errand poller queue monitor brief napper starving " +
			"impatient patient",
		"mutex/result":         "slot nested hasty",
		"rwmutex/exclusion":    "gate",
		"rwmutex/lost-wake-up": "fair",
		"event/result":         "flag",
	} {
		for lock := range strings.FieldsSeq(locks) {
			assert.Regexp(t, "^AGREE", verdicts["TestSound/"+lock], lock)
			assert.Regexp(t, "^DIFFERENT: "+finding+"\n", verdicts["TestBroken/"+lock], lock)
			seen += 2
		}
	}
	assert.Equal(t, seen/2, strings.Count(r.out, "To run it again"), "each finding has its trace")
	assert.Regexp(t, `T\d +cancels context#1, which T2 passed`, r.out)
	for test, want := range map[string]string{
		"TestSound/wary": "^AGREE", "TestUntidy/ticker": "^AGREE", "TestUntidy/timer": "^AGREE",
		"TestUntidy/sleeper":     "^AGREE",
		"TestRefused/old-timers": `(?s)^NOT SEARCHED.*mutexes.go:\d+ stops or resets a timer under GODEBUG`,
	} {
		assert.Regexp(t, want, verdicts[test], test)
		seen++
	}

	schedules := func(beside string) int {
		match := regexp.MustCompile(
			`(?s)^AGREE.*programs: (\d+) schedules`).FindStringSubmatch(verdicts["TestUnrelated/"+beside+"/queue"])
		require.NotNil(t, match, beside)
		n, _ := strconv.Atoi(match[1]) // it is digits
		seen++
		return n
	}
	alone := schedules("alone")
	assert.Equal(t, alone, schedules("init"))
	assert.Equal(t, alone, schedules("factory"))
	assert.InEpsilon(t, alone, schedules("first-call"), 0.25)
	assert.Len(t, verdicts, seen)
}
