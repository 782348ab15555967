package script

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func recordingOf(calls string) (r Recording) {
	for text := range strings.SplitSeq(calls, "; ") {
		r.entries = append(r.entries, entry{call: parseCall(text)})
	}
	return r
}

func TestARandomProgramPrintsAsAFile(t *testing.T) {
	r := recordingOf("t1 Lock A; t2 LockTimed A 24h; t1 unlocks, then TryLock A; t4 BeginDo O; t4 EndDo O fails; " +
		"t4 BeginDo O; t4 EndDo O succeeds; t2 Park W2 stale; t1 Begin2 Y X; t1 Begin Z; t1 End; t1 Detach")
	assert.Equal(t, `promises: no
bucket: A O
size: W2 16
start: W2 0x5a5a
t1: lock A; unlock A; try-lock A; begin Y X; begin Z; end; detach; attach; end
t2: lock A 24h0m0s; park W2 0xda5a
t4: do O fails; do O succeeds  # T3
`, r.File())
	assert.Empty(t, recordingOf(strings.Repeat("t1 IsSet E; ", 2000)+"t1 IsSet E").File(), "it has too many calls")
}
