package explore

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/common/sched"
)

func TestReplayIDRoundTrip(t *testing.T) {
	p := program.Find("mutex/two+spin")
	moves := []sched.Move{
		{}, {}, {Thread: 1}, {Thread: 1, Choice: sched.Interrupt}, {Thread: 1, Choice: sched.Interrupt}, {},
	}
	want := schedule{p, program.Both, moves}
	assert.Equal(t, "v1:mutex/two+spin:"+p.Fingerprint()+":both:a2bbS2a", want.id())
	for _, want.moves = range [][]sched.Move{moves, nil, make([]sched.Move, sched.MaxMoves)} {
		got, err := parseID(want.id())
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
}

func TestBadReplayIDs(t *testing.T) {
	start := func(name string) string { return "v1:" + name + ":" + program.Find(name).Fingerprint() }
	for id, want := range map[string]string{
		"p1:mutex/two:43f3:0:a7b6a":            `"pysync test"`,
		"nonsense":                             "start with v1:",
		"v2:mutex/two:0000:both:a":             "start with v1:",
		"v1:mutex/two":                         "not of the form",
		"v1:absent:0000:both:a":                "no such program",
		start("mutex/two") + ":all:a":          "does not run on",
		start("cond/signal") + ":both:a":       "does not run on",
		start("mutex/two") + ":both:a0":        "not of the form",
		start("mutex/two") + ":both:a9999":     "more than 9000 moves",
		start("mutex/two") + ":both:a99999999": "not of the form",
		strings.Repeat("x", 1e6):               "start with v1:",
	} {
		_, err := parseID(id)
		if assert.ErrorContains(t, err, want) {
			assert.Less(t, len(err.Error()), 200)
		}
	}
}

func parseID(id string) (schedule, error) { return Options{Replay: id}.parseID() }
