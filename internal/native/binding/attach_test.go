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
	life := &Life{generation: &generation{attachments: map[uintptr]*attachment{7: {thread: &Thread{Handle: 7}}}}}
	e := New(nil, Traits{Interpreter: &wandering{state: 7}, Life: life})
	e.scopes.sections.Add(1)
	assert.Nil(t, e.withSections())
}
