package loaded

import (
	"github.com/pysync/pysync/internal/native/capi"
	"github.com/pysync/pysync/internal/native/dl"
)

// Enter implements binding.States.
func (o *object) Enter(own uintptr, internal bool) (state uintptr, leave func()) {
	if o.InSubinterpreter(own) {
		return o.visitMain(own)
	}
	if own == 0 {
		k := o.takeKept()
		if k != nil {
			return k.Address, k.leave
		}
	}
	token := o.calls.Ensure()
	state = o.calls.Own()
	if o.about.Python && (own == 0 || !internal && !o.calls.InPython()) {
		o.fitStack(state)
	}
	if own == 0 {
		k := o.keep(state)
		if k != nil {
			return state, k.leave
		}
	}
	return state, func() { o.calls.Release(token) }
}

// InSubinterpreter implements binding.States.
func (o *object) InSubinterpreter(own uintptr) bool {
	return own != 0 && o.about.Python &&
		o.api.Call("PyThreadState_GetInterpreter", own) != o.api.Call("PyInterpreterState_Main")
}

// visitMain gives a sub-interpreter's thread a state of the main interpreter, until leave.
func (o *object) visitMain(own uintptr) (state uintptr, leave func()) {
	state = o.NewState()
	wasAttached := o.api.Call("PyThreadState_Swap", state) != 0
	return state, func() {
		o.deleteAndReturn(state, own)
		if !wasAttached {
			dl.Call(o.calls.saveThread)
		}
	}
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
