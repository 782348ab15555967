package conformance

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestOnlyChoosesWholeWords(t *testing.T) {
	r := suite{opts: Options{Only: []string{"rounds/mutex", "event/"}}}
	assert.True(t, r.chosen(LayerRounds, "mutex/lock+lock"))
	assert.True(t, r.chosen(LayerScenarios, "event/states"))
	assert.False(t, r.chosen(LayerScenarios, "mutex/states"))
	assert.False(t, r.chosen(LayerRounds, "mutexes/lock"))
	assert.False(t, r.chosen(LayerPrograms, ""))
	for _, l := range layers {
		assert.NoError(t, checkChoice(l.name))
		assert.ErrorContains(t, checkChoice(l.name+"/nothing"), "nothing is called")
	}
}
