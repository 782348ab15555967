package test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/core/version"
	"github.com/pysync/pysync/internal/dev/need"
	"github.com/pysync/pysync/internal/dev/pythons"
	"github.com/pysync/pysync/internal/dev/watch"
)

// These tests are behind the tables in docs/versions.md.

func since(lib *pysync.Library, series string) bool { return lib.Version()[:4] >= series }

func TestExportsAndSignaturesByVersion(t *testing.T) {
	need.EachPython(t, func(t *testing.T, p pythons.Python) {
		lib, err := pysync.Open(p.Lib)
		require.NoError(t, err)
		assert.Equal(t, []pysync.Capability{pysync.CapRawMutex}, lib.Missing())
		for name, want := range map[string]bool{
			"_PyMutex_LockTimed": since(lib, "3.14"), "PyMutex_IsLocked": since(lib, "3.14"),
			"PyCriticalSection_BeginMutex": since(lib, "3.14"), "PyCriticalSection2_BeginMutex": since(lib, "3.14"),
			"_PyMutex_TryUnlock": false, "_PyRawMutex_LockSlow": false,
		} {
			_, err := lib.Symbol(name)
			assert.Equal(t, want, err == nil, name)
		}

		header := func(name, pattern string) string {
			text, err := os.ReadFile(filepath.Join(p.Include, name))
			require.NoError(t, err)
			found := regexp.MustCompile(pattern).FindString(string(text))
			require.NotEmpty(t, found, pattern)
			return found
		}
		newest := since(lib, "3.15")
		assert.Equal(t, !newest,
			strings.Contains(header("internal/pycore_semaphore.h", `_PySemaphore_Wait\([^)]+\);`), "detach"))
		assert.Equal(t, newest, strings.Contains(header("internal/pycore_critical_section.h",
			`_PyCriticalSection_BeginSlow\([^,]+`), "PyThreadState"))
		flags := header("internal/pycore_lock.h", `(?s)enum _PyLockFlags.*?\}`)
		assert.Equal(t, newest, strings.Contains(flags, "= 4"))
		assert.Equal(t, newest, strings.Contains(flags, "= 8"))
		// What Initialize assumes of PyConfig.
		config := header("cpython/initconfig.h", `(?s)struct PyConfig \{.*?install_signal_handlers;`)
		assert.Len(t, regexp.MustCompile(`(?m)^\s+\w[^;\n]*;`).FindAllString(config, -1), 5)
		assert.Len(t, regexp.MustCompile(`(?m)^\s+int \w+;`).FindAllString(config, -1), 5)
	})
}

func TestWhenATimedOutWaiterLeavesTheQueue(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		// Re-attaching has to wait: for the GIL, or for the waiter's own section.
		word, guard := (*uint32)(fresh()), lib.MutexAt(fresh())
		waiterThread, holding := make(chan int, 1), make(chan struct{})
		status := watch.Go(func() (status pysync.ParkStatus) {
			attach(t, lib, func(thread *pysync.Thread) {
				var section pysync.CriticalSection
				section.BeginAt(thread, guard)
				defer section.End(thread)
				waiterThread <- unix.Gettid()
				// On a slow machine it may re-attach before the rival has got in.
				for taken := false; !taken; {
					status = pysync.ParkIfEqualIn(lib, thread, word, 0, 5*time.Millisecond, "waiter", true)
					select {
					case <-holding:
						taken = true
					default:
					}
				}
			})
			return status
		})
		waiter := watch.Recv(t, "the waiter", waiterThread)

		var stillQueued bool
		attach(t, lib, func(thread *pysync.Thread) {
			var section pysync.CriticalSection
			section.BeginAt(thread, guard)
			defer section.End(thread)
			close(holding)
			if lib.FreeThreaded() {
				untilParked(t, guard)
			} else { // a thread that wants the GIL wakes every 5 ms to ask for it
				before := sleeps(t, waiter)
				watch.Until(t, "the waiter to want the GIL", func() bool { return sleeps(t, waiter) > before+10 })
			}
			lib.Unpark(unsafe.Pointer(word), func(arg any, _ bool) { stillQueued = arg == "waiter" })
		})
		assert.Equal(t, !version.OfRelease(lib.Version()).Has(version.DetachOnce), stillQueued)
		assert.Equal(t, stillQueued, watch.Recv(t, "the waiter", status) == pysync.ParkOK)
	})
}

func sleeps(t *testing.T, thread int) int {
	status, err := os.ReadFile(fmt.Sprintf("/proc/self/task/%d/status", thread))
	require.NoError(t, err)
	n, err := strconv.Atoi(string(regexp.MustCompile(`\nvoluntary_ctxt_switches:\s*(\d+)`).FindSubmatch(status)[1]))
	require.NoError(t, err)
	return n
}
