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
	// Any new choice in the search, such as a jump of the clock, shifts the seeded draws. So the mutant sets the
	// locked bit and no Unlock panics: whichever schedule comes first, the only harm is two holders.
	overlay := overlayOf(t, map[string]string{"mutex.go": strings.NewReplacer(
		"	var mine *claim\n", "	var mine *claim\n	woken := 0\n",
		"parking.Woken && mine.granted:", `parking.Woken && (mine.granted || woken == 2):
			m.word.Or(held)
			return true
		case result == parking.Woken && timeout < 0:
			woken++
		case false:`,
		`panic("outsider: unlock of a free Mutex")`, "",
	).Replace(read(t, outsider, "mutex.go"))})
	only := "--only=search/mutex/two,search/random/mutex"
	assert.Equal(t, 0, pysyncTest(t, outsider, nil, overlay, only, "--preemptions=2").code)

	r := pysyncTest(t, outsider, nil, overlay, only)
	require.Equal(t, 1, r.code)
	assert.Regexp(t, "^DIFFERENT: mutex/exclusion\n", r.verdicts()["TestConformance"])
	id := regexp.MustCompile(`pysync test --replay (p2:random/\S+)`).FindStringSubmatch(r.out)[1]
	assert.Equal(t, 1, pysyncTest(t, outsider, nil, overlay, "--replay", id).code)
}
