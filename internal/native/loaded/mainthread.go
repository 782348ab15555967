package loaded

import (
	"errors"
	"fmt"
	"runtime"
	"time"

	"github.com/pysync/pysync/internal/native/binding"
	"github.com/pysync/pysync/internal/native/capi"
	"github.com/pysync/pysync/internal/native/dl"
	"github.com/pysync/pysync/internal/native/signals"
	"github.com/pysync/pysync/internal/native/stacks"
)

// Python leaves some work to its main thread, and has no way to wake one that is idle:
// signal handlers, Py_AddPendingCall's calls, and without a GIL the freeing of objects
// that the thread made. So ours looks for it this often.
const (
	idlePeriod   = 100 * time.Millisecond
	signalPeriod = 10 * time.Millisecond // while Python has a signal handler
)

// A mainThread is the OS thread that started the interpreter, and so has to stop it.
// In between it runs the jobs of OnMain, and is otherwise detached.
type mainThread struct {
	o      *object
	state  uintptr
	thread signals.Thread
	host   capi.Object // the module of host.py

	jobs           chan func()
	stop, done     chan struct{} // stop is closed under starts.mu
	lost           chan struct{} // closed once Python is past saving, whoever stops it
	err, abandoned error         // of the stop; err stays ErrNotRunning if that is not ours
}

// startMain is Initialize's last step.
func (o *object) startMain(p plan) error {
	m := &mainThread{
		o: o, jobs: make(chan func()), stop: make(chan struct{}), done: make(chan struct{}), lost: make(chan struct{}),
		err: binding.ErrNotRunning,
	}
	started := make(chan error)
	go func() {
		runtime.LockOSThread() // for good: the thread ends with what Python left on it
		stacks.Enlarge()
		stacks.LeaveSmall()
		err := m.start(p)
		started <- err
		if err == nil {
			m.serve()
		}
	}()
	return <-started
}

func (m *mainThread) start(p plan) error {
	o, life := m.o, m.o.traits.Life
	life.Starting()
	o.shutOutDaemons()
	signals.Stop() // if the last interpreter stopped unheard
	signals.Start(true)
	m.thread.Save()
	defer m.thread.Repair()
	err := o.start(p)
	o.main.ranBefore = true
	if err != nil {
		o.main.failed = fmt.Errorf("pysync: Python %s failed to start: %w", o.about.Version, err)
		life.End(false)
		signals.Stop()
		return o.main.failed
	}
	m.state = o.calls.Own()
	o.fitStack(m.state)
	o.AtStop.Add(func() { close(m.lost) })
	if err := m.setUp(p); err != nil {
		_ = m.finalize()
		return fmt.Errorf("pysync: Python %s failed to start: %w", o.about.Version, err)
	}
	dl.Call(o.calls.saveThread)
	o.main.current.Store(m)
	life.Open(m.state)
	return nil
}

func (m *mainThread) serve() {
	ended := false
	defer func() {
		if !ended {
			m.serve() // a job called Goexit, which would take Python's main thread with it
		}
	}()
	for timer := time.NewTimer(idlePeriod); !ended; {
		timer.Reset(idlePeriod)
		if signals.AnyHandled() {
			timer.Reset(signalPeriod)
		}
		select {
		case job := <-m.jobs:
			job()
		case <-timer.C:
			_ = m.o.AttachInternal(m.runPending)
			m.thread.Repair()
		case <-m.stop:
			ended = true
			if !closed(m.lost) {
				dl.Call(m.o.calls.restoreThread, m.state)
				m.err = m.finalize()
			}
		case <-m.lost: // the host has called Py_FinalizeEx or Py_Exit
			ended = true
		}
	}
	m.o.main.current.CompareAndSwap(m, nil)
	close(m.done)
}

func closed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

// runPending does the work that has been left for the main thread.
func (m *mainThread) runPending() {
	api := m.o.api
	if !m.o.calls.HandlerFailed() {
		// The rest is done only between bytecodes.
		nothing := api.Call("PyObject_CallMethod", m.host, uintptr(capi.CString("nothing")), 0)
		api.Drop(nothing)
		if nothing != 0 {
			return
		}
	}
	raised := api.Call("PyErr_GetRaisedException")
	result, _ := api.Invoke(m.host, "uncaught", raised)
	api.Drop(raised, result)
}

// finalize stops the interpreter. Python joins its threads and runs its exit handlers
// while everyone may still attach, and only then comes to the hooks of watch.py.
func (m *mainThread) finalize() error {
	_ = m.o.watch() // in case atexit has been cleared
	status := int32(m.o.api.Call("Py_FinalizeEx"))
	m.thread.Restore()
	m.o.gone()
	if status != 0 {
		return errors.New("pysync: Python stopped, but could not flush its output")
	}
	return nil
}

func (m *mainThread) isCaller() bool { return m.o.calls.Own() == m.state }

// IsMain reports whether the caller is on Python's main thread.
func (o *object) IsMain() (is bool) {
	m := o.main.current.Load()
	if m != nil {
		return m.isCaller()
	}
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if o.calls.Own() != 0 {
		_ = o.AttachInternal(func() { is = o.ask("on_main_thread") })
	}
	return is
}

// OnMain has the main thread call job, and waits for that. The caller is another
// thread, and detached. If job panics or calls Goexit, so does OnMain.
func (o *object) OnMain(job func()) error {
	m := o.main.current.Load()
	switch {
	case m == nil && o.calls.Running():
		return fmt.Errorf(
			"pysync: Initialize did not start this interpreter, so OnMain works only on its main thread: %w",
			errors.ErrUnsupported)
	case m == nil:
		return binding.ErrNotRunning
	}
	var panicked any
	returned, ended := false, make(chan struct{})
	select {
	case m.jobs <- func() {
		defer close(ended)
		defer func() { panicked = recover() }()
		job()
		returned = true
	}:
	case <-m.stop:
		return binding.ErrNotRunning
	case <-m.lost:
		return binding.ErrNotRunning
	}
	<-ended
	if panicked != nil {
		panic(panicked)
	} else if !returned {
		runtime.Goexit()
	}
	return nil
}
