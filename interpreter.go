package pysync

import (
	"errors"
	"fmt"

	"github.com/pysync/pysync/internal/native/capi"
	"github.com/pysync/pysync/internal/native/loaded"
)

// Initialize starts the interpreter of a libpython, and leaves the GIL free, so
// that any goroutine can [Library.Attach]. Python installs no signal handlers,
// and reads its usual environment: set PYTHONHOME if its standard library is not
// where it was built to be. If it is running already, Initialize does nothing.
func (l *Library) Initialize() error {
	o, err := l.interpreter()
	if err != nil {
		return err
	}
	return o.Initialize()
}

// Finalize stops the interpreter that Initialize started, after waiting for
// Python's own threads as Py_FinalizeEx does. While a goroutine is inside Attach
// it fails with [ErrBusy]. Afterwards Attach fails with [ErrNotRunning].
func (l *Library) Finalize() error {
	o, err := l.interpreter()
	if err != nil {
		return err
	}
	return o.Finalize()
}

// An Exception is an exception that Python code raised and did not catch. Type
// names its class, Message is its str(), and Traceback is all that Python would
// have printed for it.
type Exception = capi.Exception

// Run runs Python statements in the module __main__, inside [Library.Attach]. What
// they raise comes back as an [*Exception] and is not printed. That includes
// SystemExit, so sys.exit does not end the process.
func (l *Library) Run(code string) error {
	o, err := l.interpreter()
	if err != nil {
		return err
	}
	if refused := l.Attach(func(*Thread) { err = o.API().Run(code) }); refused != nil {
		return refused
	}
	return err
}

func (l *Library) interpreter() (*loaded.Opening, error) {
	switch {
	case !l.IsPython() || l.parts().Opened == nil:
		return nil, fmt.Errorf("pysync: %v is not a Python interpreter: %w", l, errors.ErrUnsupported)
	case l.parts().Opened.Closed():
		return nil, ErrClosed
	}
	return l.parts().Opened, l.Require(CapThreads)
}
