package test

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/dev/watch"
)

// unread returns how many bytes a pipe holds.
func unread(t *testing.T, pipe *os.File) int {
	var n int32
	_, _, errno := syscall.Syscall(syscall.SYS_IOCTL, pipe.Fd(), syscall.TIOCINQ, uintptr(unsafe.Pointer(&n)))
	require.Zero(t, errno)
	return int(n)
}

func TestADaemonThatWakesAfterARestartNeverRuns(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		const daemons = 8
		wakeIn, wake, err := os.Pipe()
		require.NoError(t, err)
		report, reportOut, err := os.Pipe()
		require.NoError(t, err)
		script(t, lib, fmt.Sprintf(`
import os, threading
local = threading.local()
class Flushed:
    def __del__(self, write=os.write): write(%[2]d, b"f")
def sleep(read=os.read, write=os.write):
    local.kept = Flushed()
    write(%[2]d, b"%%10d" %% threading.get_native_id())
    read(%[1]d, 1)
    write(%[2]d, b"ran")
for _ in range(%[3]d): threading.Thread(target=sleep, daemon=True).start()`, wakeIn.Fd(), reportOut.Fd(), daemons))
		threads := make([]int, daemons)
		for i := range threads {
			text := make([]byte, 10)
			_, err := report.Read(text)
			require.NoError(t, err)
			_, err = fmt.Sscan(string(text), &threads[i])
			require.NoError(t, err)
		}
		untilEach := func(what string, holds func(call string) bool) {
			for _, thread := range threads {
				watch.Until(t, what, func() bool {
					call, _ := os.ReadFile(fmt.Sprintf("/proc/self/task/%d/syscall", thread)) // empty if it has ended
					return holds(string(call))
				})
			}
		}
		reading := func(call string) bool { return strings.HasPrefix(call, fmt.Sprint(syscall.SYS_READ, " ")) }
		untilEach("the daemons to read", reading)

		require.NoError(t, lib.Finalize())
		assert.Equal(t, daemons, unread(t, report), "what a daemon kept for itself is finalized")
		require.NoError(t, lib.Initialize())
		_, err = wake.Write(make([]byte, daemons))
		require.NoError(t, err)
		untilEach("the daemons to stop", func(call string) bool { return !reading(call) && call != "running\n" })
		script(t, lib, "import threading; threading.Thread(target=sum, args=[range(1000)]).start()")
		require.NoError(t, lib.Finalize())
		assert.Equal(t, daemons, unread(t, report), "a daemon has run in the second interpreter")
		require.NoError(t, wakeIn.Close())
		require.NoError(t, reportOut.Close())
	})
}

// These daemons get the processor last, so many are still waiting for the GIL when Python has stopped.
func TestARestartWaitsForTheDaemonsThatWantTheGIL(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		for range 4 {
			script(t, lib, `
import os, threading, time
def loop(sleep=time.sleep):
    while True: sleep(0)
daemons = [threading.Thread(target=loop, daemon=True) for _ in range(8)]
for daemon in daemons: daemon.start()
for daemon in daemons: os.setpriority(os.PRIO_PROCESS, daemon.native_id, 19)`)
			restart := watch.Go(func() error { return errors.Join(lib.Finalize(), lib.Initialize()) })
			require.NoError(t, watch.Recv(t, "Python to start again", restart))
		}
		script(t, lib, "import threading; assert threading.active_count() <= 2")
	})
}
