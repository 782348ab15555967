package loaded

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/pysync/pysync/internal/native/binding"
)

// starts are the starts and stops of an interpreter that are our own.
type starts struct {
	current atomic.Pointer[mainThread] // nil unless Initialize has started the interpreter

	mu        sync.Mutex // not held while Python stops, for its threads may call back
	failed    error      // a start that failed half-way leaves Python unfit for another
	ranBefore bool
}

// Initialize starts the interpreter, unless it is running.
func (o *object) Initialize(c Config) error {
	if o.calls.Running() && o.calls.Own() != 0 {
		return alreadyRunning(c) // without the lock: this may be Python calling as it starts
	}
	m := o.main.current.Load()
	if m != nil && m.isCaller() {
		return fmt.Errorf("%w: Python cannot be started by code that it runs as it stops", binding.ErrBusy)
	}
	o.main.mu.Lock()
	defer o.main.mu.Unlock()
	m = o.main.current.Load()
	switch {
	case o.main.failed != nil:
		return o.main.failed
	case o.calls.Running():
		return alreadyRunning(c)
	case m != nil:
		<-m.done
	}
	p, err := o.plan(c)
	if err == nil && p.Isolated && o.traits.Opaque {
		err = fmt.Errorf("its version is unknown, so Isolated cannot be set: %w", errors.ErrUnsupported)
	}
	if err != nil {
		return fmt.Errorf("pysync: Python %s was not started: %w", o.about.Version, err)
	}
	return o.startMain(p)
}

func alreadyRunning(c Config) error {
	if c.isZero() {
		return nil
	}
	return fmt.Errorf("%w: Python is running already, so the Config would have no effect", binding.ErrBusy)
}

// Finalize stops the interpreter that Initialize started.
func (o *object) Finalize() error {
	if err := o.callerCanFinalize(); err != nil {
		return err
	}
	o.main.mu.Lock()
	m := o.main.current.Load()
	first := m != nil && !closed(m.stop)
	var err error
	switch {
	case m == nil && o.calls.Running():
		err = errNotOurs
	case m == nil:
		err = binding.ErrNotRunning
	case first:
		err = o.traits.Life.Finalizing()
		if err == nil {
			close(m.stop)
		}
	}
	o.main.mu.Unlock()
	if err != nil {
		return err
	}
	<-m.done
	if !first {
		return binding.ErrNotRunning
	}
	return errors.Join(m.err, m.abandoned)
}

// Abandon reports the locks that a stop has released by force. If Finalize is not there to return
// that, it is printed, as Python prints what goes wrong in an exit handler.
func (o *object) Abandon(names []string) {
	err := fmt.Errorf("%w: %s", binding.ErrAbandoned, strings.Join(names, ", "))
	m := o.main.current.Load()
	if m != nil && closed(m.stop) {
		m.abandoned = err
	} else {
		fmt.Fprintln(os.Stderr, err)
	}
}

var errNotOurs = errors.New("pysync: Initialize did not start this interpreter; whoever did must stop it")

// callerCanFinalize refuses a caller that the stop would wait for.
func (o *object) callerCanFinalize() error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	own, m := o.calls.Own(), o.main.current.Load()
	if own == 0 || m == nil {
		return nil
	}
	if o.InSubinterpreter(own) {
		return binding.ErrSubinterpreter
	}
	inside := own == m.state || o.calls.Attached() || o.traits.Life.IsGoroutine(own)
	if err := o.AttachInternal(func() { inside = inside || o.calls.InPython() }); err != nil {
		return err
	}
	if inside {
		return fmt.Errorf("%w: the calling thread is inside Attach or Pin, or Python has called it", binding.ErrBusy)
	}
	return nil
}

// AttachInternal is the engine's, whether or not anyone has the library open.
func (o *object) AttachInternal(fn func()) error {
	return o.OwnEngine().AttachInternal(fn)
}
