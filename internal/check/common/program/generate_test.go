package program

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEachNameFindsItsOwnProgram(t *testing.T) {
	for _, p := range slices.Concat(ForPorts(), All()) {
		assert.Regexp(t, `^[a-z0-9/+-]+$`, p.Name, "a replay id must need no quoting")
		assert.Same(t, p, Find(p.Name), p.Name)
	}
	for name, former := range formerNames {
		require.NotNil(t, Find(former), former)
		assert.Equal(t, name, Find(former).Name)
	}
	names := map[string]bool{}
	for _, race := range Races() {
		assert.False(t, names[race.Name], "%s is there twice", race.Name)
		names[race.Name] = true
	}
}

func TestEveryPairAndFallibleTripleOfCallsIsRun(t *testing.T) {
	calls := []string{"read", "write", "try-read", "read-context", "try", "brief", "context"}
	for i, x := range calls {
		for _, state := range []string{"unlock", "runlock", "unlock+waiting-read", "runlock+waiting-write"} {
			assert.NotNil(t, Find("rwmutex/"+state+"+"+x), "%s %s", state, x)
		}
		for j, y := range calls[i:] {
			assert.NotNil(t, Find("rwmutex/"+x+"+"+y), "%s %s", x, y)
			for _, z := range calls[i+j:] {
				canFail := z != "read" && z != "write"
				assert.Equal(t, canFail, Find("rwmutex/"+x+"+"+y+"+"+z) != nil, "%s %s %s", x, y, z)
			}
		}
	}
}

func TestGeneratedPrograms(t *testing.T) {
	for name, want := range map[string]string{
		"rwmutex/reading+try": "t1: rlock rw; if try-wlock rw { wunlock rw }; runlock rw; " +
			"rlock rw; runlock rw; wlock rw; wunlock rw\n",
		"mutex/unlock+brief": "t1: lock a; spawn; unlock a; join; lock a; unlock a\n" +
			"t2: if lock a 5ms must-wake { unlock a }\n",
		"mutex/held+brief+context": "t1: lock a; spawn; if lock a 5ms { unlock a }; join; unlock a; lock " +
			"a; unlock a\n" +
			"t2: if lock-context a { unlock a }\n",
		"rwmutex/unlock+waiting-meet+meet": "t1: wlock rw; spawn; wunlock rw\nt2: rlock rw\nt3: rlock rw\n",
	} {
		assert.Equal(t, want, Find(name).File(), name)
	}
	assert.Nil(t, Find("mutex/held+lock"), "it would wait for ever")
}
