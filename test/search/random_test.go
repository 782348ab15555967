package search

import (
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestRandomProgramsFindWhatNeedsManyWakeUps(t *testing.T) {
	needSearch(t)
	overlay := overlayOf(t, map[string]string{"mutex.go": strings.NewReplacer(
		"	var mine *claim\n", "	var mine *claim\n	woken := 0\n",
		"parking.Woken && mine.granted:",
		"parking.Woken && (mine.granted || woken == 2):\nreturn true\ncase result == parking.Woken && timeout < "+
			"0:\nwoken++\ncase false:",
	).Replace(read(t, outsider, "mutex.go"))})
	only := "--only=search/mutex/two,search/random/mutex"
	assert.Equal(t, 0, pysyncTest(t, outsider, nil, overlay, only, "--preemptions=2").code)

	r := pysyncTest(t, outsider, nil, overlay, only)
	require.Equal(t, 1, r.code)
	// It goes on without the lock, which by chance is held or free just then.
	assert.Regexp(t, "^DIFFERENT: mutex/(exclusion|panic)\n", r.verdicts()["TestConformance"])
	id := regexp.MustCompile(`pysync test --replay (p2:random/\S+)`).FindStringSubmatch(r.out)[1]
	assert.Equal(t, 1, pysyncTest(t, outsider, nil, overlay, "--replay", id).code)
}
