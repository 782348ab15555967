package loaded

import (
	_ "embed"
	"fmt"
	"os"
	"runtime"
	"sync/atomic"

	"github.com/pysync/pysync/internal/native/capi"
	"github.com/pysync/pysync/internal/native/dl"
	"github.com/pysync/pysync/internal/native/signals"
	"github.com/pysync/pysync/internal/native/stacks"
)

//go:embed watch.py
var watchSource string

// A watcher is our exit hook in a running interpreter, by which we hear that it stops.
type watcher struct {
	module   atomic.Uintptr // of watch.py, or 0; it is never freed
	watching atomic.Bool
	orphans  bool // see LeavesThreads

	goneCallback uintptr // only the thread that stops Python uses it
}

// watch makes sure that we will hear. The caller is attached.
func (o *object) watch() error {
	w, api := &o.watcher, o.api
	if w.watching.Load() || api.Symbol("PyCFunction_NewEx") == 0 {
		return nil
	}
	defer api.Call("PyErr_SetRaisedException", api.Call("PyErr_GetRaisedException")) // the host's
	// Running Python code lets others in, who cannot be made to wait. So each makes a
	// module, and the first one stays.
	if w.module.Load() == 0 {
		module, err := o.newWatchModule()
		if err != nil {
			return err
		}
		if w.module.CompareAndSwap(0, module) {
			go o.reapOften(module)
		} else {
			api.Drop(module)
		}
	}
	if !w.watching.CompareAndSwap(false, true) {
		return nil
	}
	signals.Start(false)
	result, err := api.Invoke(w.module.Load(), "watch")
	api.Drop(result)
	w.watching.Store(err == nil)
	o.makeRoomForStates()
	return err
}

func (o *object) newWatchModule() (capi.Object, error) {
	module, err := o.api.Module("pysync.watch", watchSource)
	if err != nil {
		return 0, err
	}
	return module, o.api.Define(module, map[string]capi.Predicate{"go_exit": func(int) bool { o.exit(); return true }})
}

// exit is called when atexit lets go of our handler. That is the last moment at which an
// interpreter that stops is whole. None of it is Python code, which a signal's handler
// could cut short by raising an exception.
func (o *object) exit() {
	api, life, module := o.api, o.traits.Life, o.watcher.module.Load()
	if o.calls.InPython() && !o.shuttingDown() {
		o.watcher.watching.Store(false) // Python code has cleared the handlers, or run them early
		o.forgetKept(0)
		return
	}
	late := false
	o.detached(func(own uintptr) { late = life.Drain(own) })
	if late {
		// Goroutines may have started threads since the first join.
		joined, err := api.Invoke(module, "join_threads")
		api.Drop(joined)
		if err != nil {
			fmt.Fprintln(os.Stderr, err) // Python does the same when its own join is interrupted
		}
	}
	o.detached(life.Close)
	o.forgetKept(api.Call("PyThread_get_thread_ident")) // so that they count as no threads
	threads, err := api.Invoke(module, "list_threads")
	orphans := err != nil || api.Call("PyObject_Size", threads) > 1
	api.Drop(threads)
	o.end(orphans)
}

// shuttingDown reports whether the module threading has begun to join its threads.
func (o *object) shuttingDown() bool {
	api := o.api
	threading := api.Call("PyDict_GetItemString", api.Call("PyImport_GetModuleDict"),
		uintptr(capi.CString("threading")))
	if threading == 0 {
		return false
	}
	flag, err := api.Attr(threading, "_SHUTTING_DOWN")
	defer api.Drop(flag)
	return err == nil && int32(api.Call("Py_IsTrue", flag)) != 0
}

// watchEarly makes the process fit for Python, and watches from the moment that a thread of Python's
// opens the library. The first Attach of a goroutine would do it too, but may come as Python exits.
func (o *object) watchEarly() {
	if o.about.Python {
		signals.Protect()
		stacks.Enlarge()
	}
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if o.about.Python && o.traits.Life != nil && o.calls.Running() && o.calls.Own() != 0 {
		_ = o.AttachInternal(func() {})
	}
}

// detached calls wait without the GIL, unless it is too late for others to have it.
func (o *object) detached(wait func(own uintptr)) {
	if o.calls.Running() {
		own := dl.Call(o.calls.saveThread)
		defer dl.Call(o.calls.restoreThread, own)
		wait(own)
	}
}

// end is the last that we do in an interpreter.
func (o *object) end(orphans bool) {
	o.traits.Life.End(orphans)
	o.watcher.orphans = orphans && !o.traits.Opaque
	o.AtStop.call()
	if o.LeavesThreads() {
		o.awaitCutOff()
	}
	// Only now, so that no forked child inherits a call into Go.
	w := &o.watcher
	if w.goneCallback == 0 {
		w.goneCallback = dl.Callback(func() uintptr { o.gone(); return 0 })
	}
	o.api.Call("Py_AtExit", w.goneCallback)
}

// LeavesThreads tells the functions of AtStop whether a Python of a known version is about to cut threads off.
func (o *object) LeavesThreads() bool { return o.watcher.orphans }

// gone makes ready for the next interpreter, after one has stopped. It may be called twice.
func (o *object) gone() {
	signals.Stop()
	o.traits.Life.End(false)
	o.forgetKept(0)
	o.watcher.module.Store(0)
	o.watcher.watching.Store(false)
	o.AtStop.drop() // left only if Python's memory ran out, or the like
	o.AtCutOff.drop()
	o.AfterStop.call()
	o.traits.Life.Open(0)
}

// ask calls a function of watch.py, and returns its truth. The caller is attached.
func (o *object) ask(function string) bool {
	module := o.watcher.module.Load()
	if module == 0 {
		return false
	}
	answer, err := o.api.Invoke(module, function)
	defer o.api.Drop(answer)
	return err == nil && int32(o.api.Call("PyObject_IsTrue", answer)) > 0
}
