package loaded

import (
	"errors"
	"fmt"
	"runtime"
	"sync"

	"github.com/pysync/pysync/internal/native/binding"
	"github.com/pysync/pysync/internal/native/dl"
)

// A mainThread is the OS thread that started the interpreter, and so has to stop
// it. In between it only sleeps, detached.
type mainThread struct {
	mu     sync.Mutex
	stop   chan chan error // nil unless Initialize has started the interpreter
	failed error           // a start that failed leaves Python unfit for another
}

// Initialize starts the interpreter, unless it is running.
func (o *object) Initialize() error {
	o.main.mu.Lock()
	defer o.main.mu.Unlock()
	if o.main.failed != nil || o.calls.Running() {
		return o.main.failed
	}
	started, stop := make(chan error), make(chan chan error)
	go o.runMain(started, stop)
	if o.main.failed = <-started; o.main.failed == nil {
		o.main.stop = stop
	}
	return o.main.failed
}

// Finalize stops the interpreter that Initialize started.
func (o *object) Finalize() error {
	o.main.mu.Lock()
	defer o.main.mu.Unlock()
	switch {
	case !o.calls.Running():
		return binding.ErrNotRunning
	case o.main.stop == nil:
		return errors.New("pysync: Initialize did not start this interpreter; whoever did must stop it")
	case o.calls.Attached():
		return fmt.Errorf("%w: the calling thread is attached", binding.ErrBusy)
	}
	if err := o.traits.Life.Finalizing(); err != nil {
		return err
	}
	o.traits.Life.Drain(0)
	o.traits.Life.Shut(0)
	o.traits.Life.End(false)
	defer o.traits.Life.Open(0)
	stopped := make(chan error)
	o.main.stop <- stopped
	o.main.stop = nil
	return <-stopped
}

func (o *object) runMain(started chan<- error, stop <-chan chan error) {
	runtime.LockOSThread() // for good: the thread ends with what Python left on it
	err := o.start()
	if err == nil {
		err = o.hooks.started()
	}
	if err != nil {
		started <- fmt.Errorf("pysync: Python %s failed to start: %w", o.about.Version, err)
		return
	}
	state := dl.Call(o.calls.saveThread)
	started <- nil

	stopped := <-stop
	dl.Call(o.calls.restoreThread, state)
	o.hooks.stopping()
	if int32(dl.Call(o.handle.Symbol("Py_FinalizeEx"))) != 0 {
		err = errors.New("pysync: Python stopped, but could not flush its output")
	}
	stopped <- err
}

// pyConfig is a PyConfig of 3.13 to 3.15, as far as it is needed, and room for
// several times the rest. It is filled and emptied by Python.
type pyConfig struct {
	_                     [4]int32
	installSignalHandlers int32
	_                     [512]uint64
}

// pyStatus is a PyStatus. kind is 0 for success.
type pyStatus struct {
	kind, _ int32
	_, why  uintptr
	_, _    int32
}

func (o *object) start() error {
	for _, name := range []string{"Py_InitializeEx", "Py_FinalizeEx"} {
		if o.handle.Symbol(name) == 0 {
			return fmt.Errorf("it does not export %s", name)
		}
	}
	if o.traits.Opaque {
		dl.Call(o.handle.Symbol("Py_InitializeEx"), 0) // which exits the process if it fails
		return nil
	}
	var initialize func(*pyConfig) pyStatus
	dl.Bind(&initialize, o.handle.Symbol("Py_InitializeFromConfig"))
	config := new(pyConfig)
	callOn(o.handle.Symbol("PyConfig_InitPythonConfig"), config)
	defer callOn(o.handle.Symbol("PyConfig_Clear"), config)
	config.installSignalHandlers = 0
	if status := initialize(config); status.kind != 0 {
		return fmt.Errorf("%s (does PYTHONHOME name the installation of %s?)", dl.String(status.why), o.about.Path)
	}
	return nil
}
