package script

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func recordingOf(steps string) (r Recording) {
	for text := range strings.SplitSeq(steps, ", ") {
		r.entries = append(r.entries, entry{step: parseStep(text)})
	}
	return r
}

func TestARandomProgramPrintsAsAFile(t *testing.T) {
	r := recordingOf("t1 Lock A, t2 LockLong A, t1 UnlockThenTryLock A, t4 Do O, t4 Fail O, t4 Do O, t4 Succeed O, " +
		"t2 ParkStale W2, t1 Begin Y X, t1 Begin Z, t1 End, t1 Suspend")
	assert.Equal(t, `promises: no
bucket: a o
size: w2 16
start: w2 0x5a5a
t1: lock a; unlock a; try-lock a; begin y x; begin z; end; detach; attach; end
t2: lock a 24h0m0s; park w2 0xda5a
t4: do o fails; do o succeeds  # T3
`, r.File())
	assert.Empty(t, recordingOf("t0 IsSet E, t1 IsSet E, t2 IsSet E, t3 IsSet E, t4 IsSet E, t5 IsSet E, t6 IsSet E, t7 IsSet E, t8 IsSet E").File(), "it has too many threads")
}
