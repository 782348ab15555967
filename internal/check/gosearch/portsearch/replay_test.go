package portsearch

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAReplayIDIsWrittenAsItWasRead(t *testing.T) {
	const text = "p2:mutex/two:43f3:12:a7b6a"
	id, err := parseID(text)
	require.NoError(t, err)
	assert.Equal(t, text, id.String())
	assert.Len(t, id.job().Moves, 14)
	assert.EqualValues(t, 12, id.job().WarmUp)
	assert.False(t, id.changed)
}

func TestAnIDOfAProgramThatHasGoneNamesItsSuccessor(t *testing.T) {
	id, err := parseID("p1:context/rw-writer-gives-up:0000:0:a")
	require.NoError(t, err)
	assert.Equal(t, "rwmutex/reading+read+context", id.program.Name)
	assert.True(t, id.changed)
}

func TestABadReplayIDSaysWhatIsWrong(t *testing.T) {
	for text, want := range map[string]string{
		"v1:mutex/two:43f3:0:a":  "not of the form",
		"p1:mutex/two:43f3:a":    "not of the form",
		"p1:mutex/none:43f3:0:a": "no such program",
		"p1:mutex/two:43f3:-1:a": "not a number",
	} {
		_, err := (&Plan{Replay: text}).Replayed()
		assert.ErrorContains(t, err, want, text)
	}
}
