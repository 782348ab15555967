package released

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/lockstep/explore"
)

// A replay id has the fingerprint of what its file meant.
func TestPrintedProgramsKeepTheirMeaning(t *testing.T) {
	for _, then := range decode[[]struct{ Replay, File string }](t, saved(t, "86a76aa/printed.json")) {
		p, err := program.Parse([]byte(then.File))
		require.NoError(t, err, then.File)
		assert.NoError(t, explore.Options{Replay: then.Replay, Program: p}.Check(), then.File)
	}
}

func TestWrittenProgramsKeepTheirOutcomes(t *testing.T) {
	type search struct {
		File, Result string
		Outcomes     []struct {
			Calls    [][]struct{ Call, Result string }
			Words    map[string]uint64
			Deadlock bool
		}
	}
	for _, then := range decode[[]search](t, saved(t, "86a76aa/outcomes.json")) {
		t.Run(then.File, func(t *testing.T) {
			code := map[string]int{"complete": 0, "different": 1}[then.Result]
			now := decode[search](t, pysync(t, code, "explore", "--json", "--preemptions", "2", programs+then.File))
			assert.Equal(t, then.Result, now.Result)
			assert.ElementsMatch(t, then.Outcomes, now.Outcomes)
		})
	}
}
