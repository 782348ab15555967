//go:build !pysync_explore

package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestExploreWithoutItsTagNamesTheRemedy(t *testing.T) {
	var stdout, stderr strings.Builder
	assert.Equal(t, exitCannotRun, run(t.Context(), []string{"explore"}, &stdout, &stderr))
	assert.Contains(t, stderr.String(), "-tags pysync_explore")
	assert.Empty(t, stdout.String())
}
