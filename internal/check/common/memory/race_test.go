package memory

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestRacesGoByTheByte(t *testing.T) {
	for _, c := range []struct {
		address, size uint64
		races         bool
	}{{100, 6, false}, {100, 7, true}, {111, 1, true}, {115, 8, true}, {116, 8, false}, {0, 200, true}} {
		var m Model
		m.Reset()
		first := Access{Thread: 0, Write: true, Site: 7}
		m.Touch(106, 10, first)
		earlier, races := m.Touch(c.address, c.size, Access{Thread: 1})
		if assert.Equal(t, c.races, races, c) && races {
			assert.Equal(t, first, earlier)
		}
	}
}

func TestAtomicsRaceOnlyWithPlainAccesses(t *testing.T) {
	var m Model
	races := func(a Access) bool {
		_, races := m.Touch(8, 1, a)
		return races
	}
	m.Reset()
	assert.False(t, races(Access{Thread: 0, Write: true, Atomic: true}))
	assert.False(t, races(Access{Thread: 1, Write: true, Atomic: true}))
	assert.True(t, races(Access{Thread: 2}))
	m.Settle()
	assert.False(t, races(Access{Thread: 2}))
	assert.True(t, races(Access{Thread: 3, Write: true, Atomic: true}))
	m.Reset()
	assert.False(t, races(Access{Thread: 3, Write: true}), "an earlier run is forgotten")
}

func TestSendOrdersOnlyWhatCameBefore(t *testing.T) {
	var m Model
	var c Clock
	m.Reset()
	before := m.Now(0)
	m.Send(0, &c)
	after := m.Now(0)
	assert.False(t, m.HappensBefore(before, 1))
	m.Receive(1, &c)
	assert.True(t, m.HappensBefore(before, 1))
	assert.False(t, m.HappensBefore(after, 1))
}
