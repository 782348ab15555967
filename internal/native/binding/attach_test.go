package binding

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

// wandering is an interpreter as seen by a goroutine that Go moves, after its
// first question, from an OS thread with a state to one with none.
type wandering struct {
	Interpreter
	state uintptr
}

func (w *wandering) Own() (state uintptr) {
	state, w.state = w.state, 0
	return state
}

func TestUnpinnedGoroutineNeverGetsAnothersThread(t *testing.T) {
	var s scopes
	s.register(7, new(Thread))
	own, thread := s.current(&wandering{state: 7})
	assert.Zero(t, own)
	assert.Nil(t, thread)
}
