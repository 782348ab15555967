package objects

import (
	"runtime/debug"

	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/native/capi"
)

const (
	stateAttached         = 1
	whenceThreading       = 3
	whenceThreadingDaemon = 6

	maxStates = 1 << 16 // ends a walk that has strayed into freed memory
)

// Attached implements hang.Interpreter.
func (w *Witness) Attached() (all []hang.Attachment) {
	h, ok := w.Open()
	if !ok {
		return nil
	}
	defer h.Close() //nolint:errcheck // if others have begun to wait in it, it stays open for them
	layout := h.StateLayout()
	if layout == nil || !h.Engine().Interpreter.Running() {
		return nil
	}
	// A thread may end, and free its state, under the walk. That is survived, and what
	// is read then is thrown out by the caller, who looks twice.
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() { _ = recover() }()
	interpreter, own := h.API().Call("PyInterpreterState_Main"), h.Engine().Interpreter.Own()
	if interpreter == 0 {
		return nil
	}
	state := h.API().Call("PyInterpreterState_ThreadHead", interpreter)
	for n := 0; state != 0 && n < maxStates; n++ {
		origin, data := layout.Origin(state), layout.Data(state)
		if origin.State == stateAttached && state != w.asking.Load() {
			all = append(all, hang.Attachment{
				State: state, Ident: uint64(data.Ident), OSThread: uint64(data.NativeID),
				PythonsOwn: origin.Whence == whenceThreading || origin.Whence == whenceThreadingDaemon,
				Caller:     state == own && !h.About().FreeThreaded,
			})
		}
		state = capi.LinksOf(state).Next // a fault in PyThreadState_Next could not be survived
	}
	return all
}
