package test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/dev/watch"
)

func TestRun(t *testing.T) {
	assert.ErrorIs(t, pysync.Default().Run("pass"), errors.ErrUnsupported)
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		require.NoError(t, lib.Run("kept = 'é'"))
		require.NoError(t, lib.Run("assert (__name__, kept) == ('__main__', '\\xe9')"))
		require.NoError(t, lib.Run(""))

		for code, want := range map[string]pysync.Exception{
			"def inner():\n  {}['k']\ninner()": {
				Type: "KeyError", Message: "'k'", Traceback: "line 2, in inner",
			},
			"import sys; sys.exit(3)": {Type: "SystemExit", Message: "3",
				Traceback: "line 1"},
			"\nif": {
				Type: "SyntaxError", Message: "invalid syntax (<string>, line 2)", Traceback: "^",
			},
			"import queue; raise queue.Full": {Type: "queue.Full", Traceback: "queue.Full"},
			"raise OSError('\\udc80')": {Type: "OSError", Message: `\udc80`,
				Traceback: "OSError"},
			"raise KeyError from ValueError('why')":              {Type: "KeyError", Traceback: "ValueError: why"},
			"class Bad(Exception):\n  __str__ = None\nraise Bad": {Type: "Bad", Traceback: "line 3"},
		} {
			var got *pysync.Exception
			require.ErrorAs(t, lib.Run(code), &got, code)
			assert.Equal(t, want.Type, got.Type)
			assert.Equal(t, want.Message, got.Message)
			assert.Contains(t, got.Traceback, want.Traceback)
			assert.ErrorContains(t, got, want.Traceback)
		}

		assert.ErrorContains(t, lib.Run("kept = 1\n\x00"), "line 2 has one")
		assert.ErrorContains(t, lib.Run("kept = '\xff'"), "SyntaxError")
		attach(t, lib, func(*pysync.Thread) { assert.NoError(t, lib.Run("assert kept == 'é'")) })
		require.NoError(t, lib.Finalize())
		assert.ErrorIs(t, lib.Run("pass"), pysync.ErrNotRunning)
	})
}

// pythonnet 766
func TestRunContext(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		e, file := exportAll(t, lib), filepath.Join(t.TempDir(), "log")
		require.NoError(t, lib.Export("held", lib.NewMutex()))
		script(t, lib, fmt.Sprintf("import atexit; log = open(%q, 'w'); atexit.register(log.flush)", file))
		e.lock.Lock()
		e.rw.Lock()
		e.rlock.Lock(pysync.NewIdent())

		var cancel context.CancelFunc
		require.NoError(t, expose(lib, "cancel", func() { cancel() }))
		waiting := func() bool { return len(hang.Python.Posts(time.Now())) > 0 }
		for _, code := range []string{
			"cancel()\nwhile True: pass",
			"while True:\n  try: cancel(); time.sleep(0.001)\n  except Exception: pass",
			"try:\n  cancel()\n  while True: pass\nexcept BaseException: pass\nwhile True: time.sleep(0.01)",
			"try:\n  with pysync.held:\n    while True: cancel()\nfinally: time.sleep(0.05); log.write('cleaned up')",
			"with lock: pass", "rlock.acquire()", "with rw.reader: pass", "rw.writer.acquire(timeout=1000)",
			"event.wait()",
		} {
			ctx, stop := context.WithCancel(t.Context())
			cancel = stop
			ended := watch.Go(func() error { return lib.RunContext(ctx, code) })
			if !strings.Contains(code, "cancel()") {
				watch.Until(t, "the wait", waiting)
				stop()
			}
			err := watch.Recv(t, code, ended)
			require.ErrorIs(t, err, context.Canceled, code)
			var raised *pysync.Exception
			require.ErrorAs(t, err, &raised, code)
			assert.Equal(t, "pysync.watch.Cancelled", raised.Type, code)
			assert.ErrorIs(t, lib.RunContext(ctx, "log.write('ran')"), context.Canceled)
		}
		script(t, lib, "assert not pysync.held.locked()")
		assert.ErrorContains(t, lib.RunContext(t.Context(), "1 / 0"), "ZeroDivisionError")

		// Inside Pin nothing empties the state between calls.
		require.NoError(t, lib.Pin(func() {
			for i := range 200 {
				ctx, stop := context.WithCancel(t.Context())
				cancel = stop
				err := lib.RunContext(ctx, fmt.Sprintf("cancel(); sum(range(%d))", i*50))
				if err != nil {
					require.ErrorIs(t, err, context.Canceled)
				}
				require.NoError(t, lib.Run("time.sleep(0)"), "a cancellation has hit a later call")
			}
		}))

		require.NoError(t, lib.Finalize())
		written, err := os.ReadFile(file)
		require.NoError(t, err)
		assert.Equal(t, "cleaned up", string(written))
	})
}
