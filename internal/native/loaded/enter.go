package loaded

import (
	"github.com/pysync/pysync/internal/native/binding"
	"github.com/pysync/pysync/internal/native/capi"
	"github.com/pysync/pysync/internal/native/dl"
)

// Running implements binding.States. Where states are kept it costs no call: Life has heard of a stop that is
// under way, and this look is for one that the watcher has missed.
func (o *object) Running() bool {
	if o.watcher.watching.Load() && o.keeper.ready.Load() {
		return !capi.HasStopped(o.keeper.runtime)
	}
	return o.calls.Running()
}

// Enter implements binding.States.
func (o *object) Enter(own uintptr, internal bool) *binding.Stay {
	if own == 0 {
		k := o.takeKept()
		if k != nil {
			return k.Stay
		}
	} else if internal && o.InSubinterpreter(own) {
		return o.visitMain(own)
	}
	s := new(binding.Stay)
	if o.about.Python {
		s.Signals.Save()
	}
	token := o.calls.Ensure()
	s.State, s.Leave = o.calls.Own(), func() { o.calls.Release(token) }
	if o.about.Python && (own == 0 || !internal && !o.calls.InPython()) {
		o.fitStack(s.State)
	}
	if own == 0 {
		o.keep(s)
	}
	return s
}

// InSubinterpreter implements binding.States.
func (o *object) InSubinterpreter(own uintptr) bool {
	return own != 0 && o.about.Python &&
		o.api.Call("PyThreadState_GetInterpreter", own) != o.api.Call("PyInterpreterState_Main")
}

// visitMain gives a sub-interpreter's thread a state of the main interpreter.
func (o *object) visitMain(own uintptr) *binding.Stay {
	state := o.NewState()
	wasAttached := o.api.Call("PyThreadState_Swap", state) != 0
	return &binding.Stay{State: state, Leave: func() {
		o.deleteAndReturn(state, own)
		if !wasAttached {
			dl.Call(o.calls.saveThread)
		}
	}}
}

// StateLayout returns that of this Python, or nil.
func (o *object) StateLayout() *capi.StateLayout { return capi.LayoutOf(o.build.Minor) }

// NewState makes a thread state of the main interpreter.
func (o *object) NewState() uintptr {
	return o.api.Call("PyThreadState_New", o.api.Call("PyInterpreterState_Main"))
}

// deleteAndReturn frees the attached state, and attaches the one that the thread had before.
func (o *object) deleteAndReturn(state, own uintptr) {
	o.api.Call("PyThreadState_Clear", state)
	o.api.Call("PyThreadState_DeleteCurrent")
	dl.Call(o.calls.restoreThread, own)
}
