package program

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync/internal/check/common/tree"
	"github.com/pysync/pysync/internal/core/version"
)

func TestATreeIsAskedForEveryOptionalFunction(t *testing.T) {
	for _, name := range optional {
		if name != "" {
			assert.Contains(t, tree.Optional, name)
		}
	}
	assert.Equal(t, []string{"_PySeqLock_AfterFork"},
		Find("seq/after-fork").Lacks([]string{"_PySeqLock_AfterFork", "PyEvent_Wait"}))
	assert.Nil(t, Find("seq/stalled-reader").Lacks(tree.Optional), "it runs on the twin alone")
	assert.Nil(t, Find("mutex/two").Lacks(tree.Optional))
}

func TestShows(t *testing.T) {
	for name, want := range map[string]version.Traits{
		"mutex/timed": 0, "section/opposite": 0, "section/timed-lock-held": 0,
		"section/second-of-pair": version.Skips, "section/timeout-behind-rival": version.DetachOnce,
		"recursive/timed": version.RecursiveCalls, "mutex/fail-if-interrupted": version.FailIfInterrupted,
		"mutex/finalizing": version.PythonLock,
	} {
		assert.Equal(t, want, Find(name).Shows(), name)
	}
}
