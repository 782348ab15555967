package loaded

import (
	_ "embed"
	"errors"
	"fmt"
	"os"
	"runtime"
	"sync"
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

	goneOnce     sync.Once
	goneCallback uintptr
}

// watch makes sure that we will hear. The caller is attached.
func (o *object) watch() error {
	w, api := &o.watcher, o.api
	if w.watching.Load() {
		return nil
	}
	if api.Symbol("PyCFunction_NewEx") == 0 || api.Call("PyInterpreterState_Get") != api.Call("PyInterpreterState_Main") {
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
		if !w.module.CompareAndSwap(0, module) {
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
		return
	}
	late := false
	if o.detached(func(own uintptr) { late = life.Drain(own) }); late {
		// Goroutines may have started threads since the first join.
		joined, err := api.Invoke(module, "join_threads")
		if api.Drop(joined); err != nil {
			fmt.Fprintln(os.Stderr, err) // Python does the same when its own join is interrupted
		}
	}
	o.detached(life.Close)
	threads, err := api.Invoke(module, "list_threads")
	orphans := err != nil || api.Call("PyObject_Size", threads) > 1
	api.Drop(threads)
	o.end(orphans)
}

// shuttingDown reports whether the module threading has begun to join its threads.
func (o *object) shuttingDown() bool {
	api := o.api
	threading := api.Call("PyDict_GetItemString", api.Call("PyImport_GetModuleDict"), uintptr(capi.CString("threading")))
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
		_ = o.attachInternal(func() {})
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
	o.hooks.call(&o.hooks.stop)
	// Only now, so that no forked child inherits a call into Go.
	w := &o.watcher
	w.goneOnce.Do(func() { w.goneCallback = dl.Callback(func() uintptr { o.gone(); return 0 }) })
	o.api.Call("Py_AtExit", w.goneCallback)
}

// gone makes ready for the next interpreter, after one has stopped. It may be called twice.
func (o *object) gone() {
	signals.Stop()
	o.traits.Life.End(false)
	o.watcher.module.Store(0)
	o.watcher.watching.Store(false)
	o.hooks.drop(&o.hooks.stop) // left only if Python's memory ran out, or the like
	o.hooks.call(&o.hooks.afterStop)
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

// Run runs statements in __main__. The caller is attached.
func (o *object) Run(code string) error {
	api, module := o.api, o.watcher.module.Load()
	if module == 0 {
		return errors.New("pysync: Run works only in the main interpreter of a whole Python")
	}
	compiled, err := api.Compile("<string>", code)
	if err != nil {
		return err
	}
	defer api.Drop(compiled)
	main, err := api.Checked(api.Call("PyImport_AddModuleRef", uintptr(capi.CString("__main__"))))
	if err != nil {
		return err
	}
	defer api.Drop(main)
	defer o.traits.Life.CheckSoon(o.calls.Own())
	raised, err := api.Invoke(module, "run", compiled, main)
	if err != nil || int32(api.Call("Py_IsNone", raised)) != 0 {
		api.Drop(raised)
		return err
	}
	api.Call("PyErr_SetRaisedException", raised)
	return api.Err()
}
