package pysync

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/pysync/pysync/internal/core/misuse"
	"github.com/pysync/pysync/internal/native/loaded"
	"github.com/pysync/pysync/internal/native/objects"
)

// A Config says how to start Python. With the zero value it starts as the loaded
// library's own python program would: with that installation's standard library, the
// PYTHON* environment variables, and the active virtual environment if that fits.
// Relative paths are taken from the current folder.
type Config struct {
	// Executable is sys.executable, which subprocess and multiprocessing start. If it
	// is in a virtual environment, that one is used.
	Executable string
	// Home is the installation that has the standard library, as in PYTHONHOME.
	Home string
	// VirtualEnv is the folder of a virtual environment, which must have been made for the
	// loaded version of Python, or of the conda environment that the library is from. It
	// defaults to the active one. If that does not fit, Python is not started.
	VirtualEnv string
	// Args is sys.argv. Python takes no options from it.
	Args []string
	// Path goes at the front of sys.path.
	Path []string
	// Signals gives Ctrl-C to Python, as in a script: it raises KeyboardInterrupt in what
	// [Library.OnMain] is running. If that is nothing, Go gets the signal after all.
	Signals bool
	// Isolated is python -I: the PYTHON* variables and the user's own packages are
	// ignored, and so is the active virtual environment.
	Isolated bool
}

// Initialize starts the interpreter of a libpython with the zero [Config], and leaves
// the GIL free, so that any goroutine can [Library.Attach]. If it is running already,
// Initialize does nothing.
//
// Signals stay Go's until Python code asks for one with signal.signal, inside
// [Library.OnMain]. Go gets it back when that code sets SIG_DFL, or Python stops.
// What C code inside Python does to Go's signals is repaired: see docs/embedding.md.
func (l *Library) Initialize() error { return l.InitializeWith(Config{}) }

// InitializeWith is [Library.Initialize] with choices. A mistake in them is an error
// that starts nothing. If Python is running already, any but the zero Config fails
// with [ErrBusy].
func (l *Library) InitializeWith(c Config) error {
	o, err := l.interpreter()
	if err != nil {
		return err
	}
	return o.Initialize(loaded.Config(c))
}

// Finalize stops the interpreter that Initialize started, as the end of a script does.
// It waits for the threads that are not daemons and runs the atexit handlers, and all
// that while [Library.Attach] still works. Then it waits for those calls to return,
// and later ones fail with [ErrNotRunning]. A call that a daemon thread has made is
// cut off like that thread, once two seconds pass in which no such call returns.
//
// Daemon threads then get two seconds to leave the locks that are shared through [Library.Export] or
// [Library.LockOf]. If one has to be released by force, Python still stops, and the error matches
// [ErrAbandoned].
//
// It fails with [ErrBusy], and changes nothing, while a goroutine is inside Attach,
// Run, OnMain or Pin, or if Python code has called its caller.
func (l *Library) Finalize() error {
	o, err := l.interpreter()
	if err != nil {
		return err
	}
	return o.Finalize()
}

// OnMain is [Library.Attach] on Python's main thread, the only one that may call
// signal.signal, and the one that signals interrupt. Calls take turns, and a caller
// that is attached detaches while it waits. fn may call Run, Attach and OnMain. If it
// panics or calls runtime.Goexit, so does OnMain.
//
// If Initialize did not start the interpreter, OnMain works only for a caller that is
// on its main thread, and otherwise fails with [errors.ErrUnsupported].
func (l *Library) OnMain(fn func(*Thread)) error {
	if fn == nil {
		misuse.Panic("Library.OnMain", misuse.NilFunction)
	}
	o, err := l.interpreter()
	if err != nil {
		return err
	}
	if o.IsMain() {
		return l.Attach(fn)
	}
	handOver := func() {
		refused := o.OnMain(func() { err = l.Attach(fn) })
		err = cmp.Or(refused, err)
	}
	if o.Engine().Interpreter.Own() == 0 {
		handOver()
		return err
	}
	refused := l.Attach(func(t *Thread) { t.Detach(handOver) })
	return cmp.Or(refused, err)
}

// Run runs Python statements in the module __main__, inside [Library.Attach]. What
// they raise comes back as an [*Exception] and is not printed. That includes
// SystemExit, so sys.exit does not end the process. What they print is flushed.
func (l *Library) Run(code string) error { return l.RunContext(context.Background(), code) }

// RunContext is [Library.Run] until ctx is done. It then raises Cancelled in the code, a subclass of
// KeyboardInterrupt, which "except Exception" does not catch. It raises that again each second until the
// code has ended, and then returns an error that matches ctx.Err(). If ctx is done already, nothing runs.
//
// The exception ends a wait for a lock from [Library.Export]. Any other call into C returns first, even
// time.sleep. Threads that the code has started go on.
func (l *Library) RunContext(ctx context.Context, code string) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return l.inPython(func(host objects.Host) error { return publicError(host.Run(ctx, code, host.Wake)) })
}

// inPython calls fn inside Attach.
func (l *Library) inPython(fn func(objects.Host) error) error {
	o, err := l.interpreter()
	if err != nil {
		return err
	}
	refused := l.Attach(func(*Thread) { err = fn(objects.Host{Opening: o}) })
	return cmp.Or(refused, err)
}

func (l *Library) interpreter() (*loaded.Opening, error) {
	switch {
	case !l.IsPython() || l.inside.Opened == nil:
		return nil, fmt.Errorf("pysync: %v is not a Python interpreter: %w", l, errors.ErrUnsupported)
	case l.inside.Opened.Closed():
		return nil, ErrClosed
	}
	return l.inside.Opened, l.Require(CapThreads)
}
