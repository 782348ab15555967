package suite

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestOnlyChoosesWholeWords(t *testing.T) {
	r := Run{opts: Options{Only: []string{"rounds/mutex", "event/"}}}
	assert.True(t, r.chosen(layerRounds, "mutex/lock+lock"))
	assert.True(t, r.chosen(layerScenarios, "event/states"))
	assert.False(t, r.chosen(layerScenarios, "mutex/states"))
	assert.False(t, r.chosen(layerRounds, "mutexes/lock"))
	assert.False(t, r.chosen(layerPrograms, ""))
	for _, l := range layers {
		assert.NoError(t, checkChoice(l.name))
		assert.ErrorContains(t, checkChoice(l.name+"/nothing"), "nothing is called")
	}
}
