package objects

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"unsafe"

	"github.com/pysync/pysync/internal/core/hang"
)

// A stateLayout has the offsets of fields in a PyThreadState, on 64-bit machines. Each is
// fixed for a series, as part of its ABI. No call tells who holds the GIL without taking it.
type stateLayout struct{ next, whence, state, ident, nativeID uintptr }

var stateLayouts = map[int]stateLayout{
	13: {next: 8, whence: 36, state: 40, ident: 152, nativeID: 160},
	14: {next: 8, whence: 40, state: 44, ident: 152, nativeID: 160},
	15: {next: 8, whence: 44, state: 48, ident: 176, nativeID: 184},
}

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
	var minor int
	_, _ = fmt.Sscanf(h.About().Version, "3.%d", &minor)
	layout, known := stateLayouts[minor]
	if !known || runtime.GOOS == "windows" || !h.Engine().Interpreter.Running() {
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
	for n := 0; state != 0 && n < maxStates; state, n = field[uintptr](state, layout.next), n+1 {
		if field[int32](state, layout.state) != stateAttached || state == w.asking.Load() {
			continue
		}
		whence := field[int32](state, layout.whence)
		all = append(all, hang.Attachment{
			State: state, Ident: field[uint64](state, layout.ident), OSThread: field[uint64](state, layout.nativeID),
			PythonsOwn: whence == whenceThreading || whence == whenceThreadingDaemon,
			Caller:     state == own && !h.About().FreeThreaded,
		})
	}
	return all
}

// field reads C's memory, which the garbage collector never moves.
//
//go:nocheckptr
func field[T any](base, offset uintptr) T {
	return *(*T)(unsafe.Add(*(*unsafe.Pointer)(unsafe.Pointer(&base)), offset))
}
