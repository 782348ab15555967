package line

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync/internal/core/seam"
)

func always() bool { return true }

func TestLosersKeepAwayOnlyWhileTheLockIsHammered(t *testing.T) {
	if seam.Alone() {
		t.Skip("with one processor nobody spins")
	}
	lock := fresh()
	h := historyOf(lock)
	*h = history{}
	lose := func(policy *Policy, times int) (glances int) {
		for range times {
			if SoonFree(lock, policy, always) {
				glances++
			}
		}
		return glances
	}
	hammered, quiet := &Policy{Hammer: 1000 * time.Hour}, &Policy{Hammer: -time.Hour}
	assert.Equal(t, 20, lose(quiet, 20))
	assert.Equal(t, 2, lose(hammered, 20))
	assert.Equal(t, mostAway, h.away)
	assert.Equal(t, 18, lose(quiet, 20))
}

func TestAfterAGlanceInVainNobodySpinsUntilTheLineMoves(t *testing.T) {
	lock, quiet := fresh(), &Policy{Hammer: -time.Hour}
	*historyOf(lock) = history{}
	assert.False(t, SoonFree(lock, quiet, func() bool { return false }))
	p := Join(lock, quiet)
	assert.False(t, SoonFree(lock, quiet, always))
	p.Leave()
	assert.True(t, SoonFree(lock, quiet, always))
}

func TestAfterAWaitInVainTheNextFewParkAtOnce(t *testing.T) {
	lock := fresh()
	*historyOf(lock) = history{}
	hurried := func() bool {
		p := Join(lock, &Policy{Patience: time.Hour, Threads: true})
		defer p.Leave()
		return p.look().due
	}
	assert.False(t, hurried())
	p := Join(lock, &brief)
	assert.Equal(t, Due, p.Wait(never, -1, nil))
	p.Leave()
	for range fewNext {
		assert.True(t, hurried())
	}
	assert.False(t, hurried())
}
