package search

import (
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTestsOfYourOwn(t *testing.T) {
	needSearch(t)
	page := filepath.Join(t.TempDir(), "page.html")
	r := pysyncTest(t, styles, nil, "-v", "--html", page, "./own")
	assert.Equal(t, 1, r.code)
	verdicts := r.verdicts()
	assert.NotContains(t, r.out, "TestLoop/slice: NOT SEARCHED")
	assert.Regexp(t, `TestLoop/map: NOT SEARCHED.*\n.*\n  not searched: the test reads a map`, r.out)
	maps.DeleteFunc(verdicts, func(test, _ string) bool { return strings.HasPrefix(test, "TestLoop") })
	cases := regexp.MustCompile(`(?m)^\t\t"[\w-]+":`).FindAllString(read(t, styles, "own/own_test.go"), -1)
	assert.Len(t, verdicts, len(cases))
	refusals := map[string]string{
		"loop": "cannot tell whether it ends", "file": "calls os.Stat", "skip": "Call t.Skip before",
		"long": "more than 9000 steps", "rare-file": "calls os.Stat",
		"scattered": "more than 4096 scattered variables", "outer-t": "use the t that its function is given",
	}
	for test, verdict := range verdicts {
		group, name, _ := strings.Cut(strings.TrimPrefix(test, "Test"), "/")
		switch group {
		case "Sound":
			assert.Regexp(t, "^AGREE", verdict, test)
			assert.NotContains(t, verdict, "testify@", "its lines are no lock code")
		case "Refused":
			assert.Regexp(t, "(?s)^NOT SEARCHED.*"+refusals[name], verdict, test)
			assert.Contains(t, r.out, "--- SKIP: "+test+" ")
		default:
			assert.Regexp(t, "^DIFFERENT: test/"+strings.ToLower(group)+"\n", verdict, test)
		}
	}
	assert.Regexp(t, `logs: n is 1 +own_test.go`, r.out)
	helperCall := strconv.Itoa(lineOf(t, styles, "own/own_test.go", "mustBeTwo(t, n.Load())"))
	assert.Regexp(t, `\| expected: \[\]int32\{2\} +own_test.go:`+helperCall, r.out)
	assert.Regexp(t, `T2 +races on variable#1 with its read +own_test.go`, r.out)
	assert.Contains(t, read(t, page), "test/leak: the function has returned")
	assert.NotContains(t, read(t, page), "CPython")
}

func TestAWaiverLetsTheSearchOfATestGoOn(t *testing.T) {
	needSearch(t)
	r := pysyncTest(t, styles, nil, "--waive", "test/race,test/leak", "-run", "/counter|/short-timeout", "./own")
	assert.Regexp(t, "^DIFFERENT: test/failure\n  waived: test/race", r.verdicts()["TestRace/counter"])
	assert.Regexp(t, "^AGREE\n  waived: test/leak", r.verdicts()["TestLeak/short-timeout"])
}

// The page's first block of Go is a whole test, and its last takes the place of the last function in that.
func TestThePageOfSearchIsTrueWithoutC(t *testing.T) {
	needSearch(t)
	page := read(t, "../../docs/own-tests.md")
	blocks := regexp.MustCompile("(?s)```\\w*\n(.*?)```").FindAllStringSubmatch(page, -1)
	broken, printed, fix := blocks[0][1], blocks[2][1], blocks[3][1]
	mended := broken[:strings.LastIndex(broken, "func ")] + fix
	overlay := func(text string) string { return overlayOf(t, map[string]string{"once/once_test.go": text}) }
	cache := t.TempDir()
	noC := []string{"CC=/nowhere", "CGO_ENABLED=0", "PYSYNC_CACHE=" + cache}

	r := pysyncTest(t, styles, noC, overlay(broken), "./once")
	require.Equal(t, 1, r.code)
	spaces := regexp.MustCompile(`\s+`)
	for part := range strings.SplitSeq(printed, "...") {
		assert.Contains(t, spaces.ReplaceAllString(r.out, " "), spaces.ReplaceAllString(part, " "))
	}
	id := regexp.MustCompile(`--replay (\S+)`).FindStringSubmatch(r.out)[1]
	again := pysyncTest(t, styles, noC, overlay(broken), "--replay", id, "./once")
	assert.Equal(t, 1, again.code)
	assert.Contains(t, again.out, "replay id "+id)
	assert.Equal(t, 0, pysyncTest(t, styles, noC, overlay(mended), "./once").code)
	// The schedule still fits a function that takes the same steps, and asks nothing of them.
	lenient := pysyncTest(t, styles, noC, overlay(strings.Replace(broken, "NotEqual(", "IsType(", 1)), "--replay", id,
		"./once")
	assert.Equal(t, 0, lenient.code)
	assert.Contains(t, lenient.out, "this one schedule has no finding")

	plain := run(t, styles, noC, "go", "test", "-v", "-vet=off", overlay(mended), "./once")
	assert.Equal(t, 0, plain.code)
	assert.Contains(t, plain.out, "not searched")
	entries, err := os.ReadDir(cache)
	require.NoError(t, err)
	assert.Len(t, entries, 1, "only the links to modules are kept")
}
