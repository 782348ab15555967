package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/dev/mutate"
)

func TestSurvivorsNeedReasons(t *testing.T) {
	_, err := parseSurvivors(survivorsText)
	require.NoError(t, err)

	list, err := parseSurvivors("equivalent a.c:1 deleted\noutside f …\n    Why.\n")
	require.NoError(t, err)
	assert.Equal(t, argued, list.find("a.c:1 deleted"))
	assert.Equal(t, unlisted, list.find("a.c:1 deleted #2"))
	assert.Equal(t, outside, list.find("f `x` deleted"))
	assert.Equal(t, []string{"f …"}, list.unused([]mutate.Mutant{{Name: "a.c:1 deleted"}}))

	list, err = parseSurvivors("harmless a.c:{1,23} deleted\n    Why.\n")
	require.NoError(t, err)
	assert.Equal(t, unlisted, list.find("a.c:2 deleted"))
	assert.Equal(t, []string{"a.c:1 deleted"}, list.unused([]mutate.Mutant{{Name: "a.c:23 deleted"}}))

	for _, text := range []string{"equivalent x\n", "equivalent x\n\noutside y\n    Why.\n", "same x\n    Why.\n"} {
		_, err := parseSurvivors(text)
		assert.Error(t, err, text)
	}
}
