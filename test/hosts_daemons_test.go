package test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/dev/pythons"
)

// daemons runs under a Go host and under the python program. Each supplies hold, which
// takes the lock for the program, and call_back, which enters Python again from C to call stuck.
const daemons = `
import os, threading
inside = threading.Event()

def stuck():
    try:
        lock.acquire()
        inside.set()
        threading.Event().wait()
    finally:
        os.write(1, b"unwound\n")

class Last:
    def __del__(self, write=os.write, locked=lock.locked):
        write(1, b"locked\n" if locked() else b"free\n")

hold()
lock.release()
threading.Thread(target=call_back, daemon=True).start()
inside.wait()
import sys; sys.last = Last()
`

const newLock = "import threading; lock = threading.Lock()\n"

var daemonHost = newHost("daemons", func(lib *pysync.Library) error {
	if err := errors.Join(lib.Initialize(), lib.Run(newLock)); err != nil {
		return err
	}
	lock, err := lib.ImportLock("__main__", "lock")
	if err != nil {
		return err
	}
	callBack := func() {
		defer fmt.Println("unwound")
		_ = lib.Run("stuck()")
	}
	err = errors.Join(expose(lib, "hold", lock.Lock), expose(lib, "call_back", callBack))
	err = errors.Join(err, lib.Run(daemons), lib.Finalize())
	if err != nil {
		return err
	}
	if lock.TryLock() {
		return errors.New("the lock is free, so the docs can drop that limit")
	}
	lock.Unlock()
	if !lock.TryLock() {
		return errors.New("Unlock has not freed the lock")
	}
	return nil
})

// A daemon thread is cut off inside a callback, with a lock that it took after the
// program's own hold was released. Nothing is unwound, and the lock stays locked.
func TestDaemonThreadsEndAsUnderThePythonProgram(t *testing.T) {
	forPythons(t, func(t *testing.T, p pythons.Python) {
		output, end := daemonHost.run(t, p)
		assert.Equal(t, "locked\nexit status 0", output+end)

		python := filepath.Join(p.Home, "bin", "python3")
		if _, err := os.Stat(python); err != nil {
			t.Skipf("there is no python program to compare with: %v", err)
		}
		const supplied = "import ctypes; hold, call_back = lock.acquire, ctypes.CFUNCTYPE(None)(lambda: stuck())"
		theirs, err := p.Command(t.Context(), python, "-c", newLock+supplied+daemons).CombinedOutput()
		assert.NoError(t, err)
		assert.Equal(t, output, string(theirs))
	})
}
