package reference_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/check/common/reference"
	"github.com/pysync/pysync/internal/core/version"
	"github.com/pysync/pysync/internal/dev/need"
)

func TestTheTwinNeverStandsInForFilesThatAreMissing(t *testing.T) {
	t.Setenv("PYSYNC_CACHE", t.TempDir())
	_, err := reference.Shared(t.Context())
	assert.ErrorIs(t, err, reference.ErrNotFetched)

	found, err := reference.Find(t.Context())
	compiled, absent := pysync.Compiled()
	if absent == nil {
		assert.Same(t, compiled, found)
	} else {
		assert.ErrorIs(t, err, reference.ErrNotFetched)
	}
}

func TestALibraryFollowsWhatItSaysUnlessItIsHeldToAnother(t *testing.T) {
	lib := need.Shared(t)
	for _, step := range []struct {
		name string
		want version.Traits
	}{{"", 0}, {"3.15", version.V315}, {"", 0}} {
		reference.HoldTo(lib, step.name)
		got, err := reference.Follows(lib)
		require.NoError(t, err)
		assert.Equal(t, step.want, got, "after %q", step.name)
	}
}
