package program

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func files(seed uint64) (all []string) {
	for _, r := range Randoms(seed) {
		all = append(all, r.File())
	}
	return all
}

func TestASeedChoosesTheRandomPrograms(t *testing.T) {
	assert.Equal(t, files(1), files(1))
	assert.NotEqual(t, files(1), files(2))
}

func TestARandomProgramsFileHasItsFingerprint(t *testing.T) {
	for seed := range uint64(10) {
		for _, p := range Randoms(seed) {
			again, err := Parse([]byte(p.File()))
			require.NoError(t, err)
			assert.Equal(t, p.Fingerprint(), again.Fingerprint(), p.File())
		}
	}
}

func TestShrinkingKeepsOnlyWhatTheFailureNeeds(t *testing.T) {
	for _, r := range Randoms(0) {
		if r.Name == "random/rw/8" {
			small := r.Random.Shrink(func(p *Program) bool {
				return len(p.Threads) > 1 && strings.Contains(p.File(), "wlock")
			})
			assert.ElementsMatch(t, []string{"RLock(rw); RUnlock(rw)", "WLock(rw); WUnlock(rw)"},
				small.Program().Listing())
			return
		}
	}
	t.Fatal("no such program")
}
