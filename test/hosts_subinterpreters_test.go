package test

import (
	"errors"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/dev/watch"
	"github.com/pysync/pysync/internal/native/dl"
)

// 3.13 has only the private module under concurrent.interpreters.
const inSubinterpreter = `
try:
    from concurrent import interpreters
except ImportError:
    import _interpreters
    sub = _interpreters.create()
    failure = _interpreters.exec(sub, code)
    _interpreters.destroy(sub)
    assert failure is None, failure
else:
    sub = interpreters.create()
    sub.exec(code)
    sub.close()`

func TestCallsFromASubinterpreter(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		e, imported, calls := exportAll(t, lib), importLocks(t, lib), 0
		callback := dl.Callback(func() uintptr {
			calls++
			states := func() [2]uintptr {
				return [2]uintptr{callC(lib, "PyGILState_GetThisThreadState"), callC(lib, "PyThreadState_GetUnchecked")}
			}
			before, never := states(), func(*pysync.Thread) { t.Error("attached") }
			_, importErr := lib.ImportLock("__main__", "plain")
			for i, err := range []error{
				lib.Run("pass"), lib.Export("more", e.lock), importErr, lib.Attach(never), lib.OnMain(never),
				lib.Pin(func() { t.Error("pinned") }), lib.Finalize(),
			} {
				assert.ErrorContains(t, err, "sub-interpreters", i)
				assert.ErrorIs(t, err, errors.ErrUnsupported, i)
			}
			e.lock.Lock()
			e.lock.Unlock()
			for _, lock := range imported {
				lock.Lock()
				assert.False(t, watch.Recv(t, "TryLock", watch.Go(lock.TryLock)))
				lock.Unlock()
			}
			assert.Equal(t, before, states())
			return 0
		})
		// The first lets go of the sub-interpreter's GIL.
		code := fmt.Sprintf(`code = "import ctypes; ctypes.CFUNCTYPE(None)(%d)(); ctypes.PYFUNCTYPE(None)(%[1]d)()"`,
			callback)
		script(t, lib, code+inSubinterpreter)
		require.NoError(t, runOnMain(lib, inSubinterpreter))
		assert.Equal(t, 4, calls)
		assert.NoError(t, lib.Finalize())
	})
}
