package loaded

import (
	"slices"
	"sync/atomic"
	"unsafe"

	"github.com/pysync/pysync/internal/native/capi"
	"github.com/pysync/pysync/internal/native/dl"
	"github.com/pysync/pysync/internal/native/signals"
)

// A handlerTable is Python's table of signal handlers. Python changes an entry only
// together with the process's own action, and sets the system's default for each of its
// handlers as it stops. By writing the entries ourselves, we pass a signal between Go and
// Python with nothing in between, and have Python take Go's handling for SIG_DFL.
//
// Its methods run attached, on the main thread or on the one that stops Python.
type handlerTable struct {
	api     *capi.API
	guard   *signals.Guard
	entries []handlerEntry // by signal
	closed  bool
}

type handlerEntry struct {
	_       int32 // the signal has come
	handler atomic.Uintptr
}

// findHandlerTable looks in _PyRuntime for what signal.getsignal returns. It returns nil
// if that is not there, and Python's handlers are then treated like those of any C code.
func findHandlerTable(api *capi.API, guard *signals.Guard) *handlerTable {
	all := slices.Collect(signals.Catchable)
	module, err := api.Import("_signal")
	defer api.Drop(module)
	if err != nil || len(all) == 0 || api.Symbol("_PyRuntime") == 0 {
		return nil
	}
	call := func(function string, sig int, more ...capi.Object) capi.Object {
		number := api.Call("PyLong_FromLong", uintptr(sig))
		defer api.Drop(number)
		result, _ := api.Invoke(module, function, append([]capi.Object{number}, more...)...)
		return result
	}
	// A handler that nothing else has marks the place. A script ignores this signal anyway.
	const marked = 25 // SIGXFSZ
	var previous capi.Object
	guard.LearnHandler(marked, func() { previous = call("signal", marked, api.Symbol("PySlice_Type")) })
	if previous == 0 {
		return nil
	}
	handlers := make([]capi.Object, all[len(all)-1]+1)
	for _, sig := range all {
		handlers[sig] = call("getsignal", sig)
	}
	defer api.Drop(handlers...)

	const searched = 64 << 10 // _PyRuntime is several times as large, and the table is near its start
	for offset := uintptr(0); offset < searched; offset += 8 {
		entries := unsafe.Slice((*handlerEntry)(dl.Pointer(api.Symbol("_PyRuntime")+offset)), len(handlers))
		if !slices.ContainsFunc(all, func(sig int) bool { return entries[sig].handler.Load() != handlers[sig] }) {
			t := &handlerTable{api: api, guard: guard, entries: entries}
			api.Drop(entries[marked].handler.Swap(previous))
			t.takeOver()
			return t
		}
	}
	api.Drop(previous, call("signal", marked, defaultHandler(api)))
	return nil
}

// takeOver grants what site has asked for, and shows the rest of Go's signals as SIG_DFL.
func (t *handlerTable) takeOver() {
	for sig := range signals.Catchable {
		if d := t.disposition(t.entries[sig].handler.Load()); d != signals.Default {
			t.guard.Assign(sig, d)
		} else if t.guard.HostIsGo(sig) {
			t.clear(sig)
		}
	}
}

func (t *handlerTable) disposition(handler capi.Object) signals.Disposition {
	if int32(t.api.Call("PyCallable_Check", handler)) != 0 {
		return signals.Handle
	}
	if int32(t.api.Call("Py_IsNone", handler)) == 0 && int32(t.api.Call("PyLong_AsInt", handler)) == 1 { // SIG_IGN
		return signals.Ignore
	}
	return signals.Default
}

// defaultHandler returns SIG_DFL.
func defaultHandler(api *capi.API) capi.Object { return api.Call("PyLong_FromLong", 0) }

func (t *handlerTable) clear(sig int) { t.api.Drop(t.entries[sig].handler.Swap(defaultHandler(t.api))) }

// assign is signal.signal, for a tuple of arguments that host.py has checked.
func (t *handlerTable) assign(args capi.Object) capi.Object {
	api := t.api
	if t.closed {
		return defaultHandler(api)
	}
	sig, handler := int(int32(api.Call("PyLong_AsInt", api.Call("PyTuple_GetItem", args, 0)))), api.Call("PyTuple_GetItem", args, 1)
	// The old handler gets every signal that came while it was in place. So first no more
	// may come, unless a new handler is there to take them.
	if d := t.disposition(handler); d != signals.Handle {
		t.guard.Assign(sig, d)
	}
	var previous capi.Object
	if int32(api.Call("PyErr_CheckSignals")) == 0 {
		previous = t.entries[sig].handler.Swap(api.Call("Py_NewRef", handler))
	}
	t.guard.Assign(sig, t.disposition(t.entries[sig].handler.Load()))
	return previous
}

// close gives Go its signals back, so that Python finds no handler to reset as it stops.
func (t *handlerTable) close() {
	t.closed = true
	var handled []int
	for sig := range signals.Catchable {
		if t.disposition(t.entries[sig].handler.Load()) == signals.Handle {
			handled = append(handled, sig)
			t.guard.Reclaim(sig)
		}
	}
	for range handled { // an exception leaves the later signals pending
		if int32(t.api.Call("PyErr_CheckSignals")) < 0 {
			t.api.Call("PyErr_WriteUnraisable", 0)
		}
	}
	for _, sig := range handled {
		t.clear(sig)
	}
}
