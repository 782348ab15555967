package pysync_test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/need"
	"github.com/pysync/pysync/internal/pythons"
	"github.com/pysync/pysync/internal/watch"
)

// These tests are the table of version differences in docs/embedding.md.

func since(lib *pysync.Library, version string) bool { return lib.Version()[:4] >= version }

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
		assert.Equal(t, !newest, strings.Contains(header("internal/pycore_semaphore.h", `_PySemaphore_Wait\([^)]+\);`), "detach"))
		assert.Equal(t, newest, strings.Contains(header("internal/pycore_critical_section.h", `_PyCriticalSection_BeginSlow\([^,]+`), "PyThreadState"))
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
		assert.Equal(t, !since(lib, "3.15"), stillQueued)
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

// A hardware watchpoint counts every access that overlaps the byte beside a lock.
func TestHandlesTouchOnlyTheirOwnByte(t *testing.T) {
	eachC(t, func(t *testing.T, lib *pysync.Library) {
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		memory, err := unix.Mmap(-1, 0, 4096, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
		require.NoError(t, err)
		defer func() { assert.NoError(t, unix.Munmap(memory)) }()
		const readOrWrite = 3
		watchpoint, err := unix.PerfEventOpen(&unix.PerfEventAttr{
			Type: unix.PERF_TYPE_BREAKPOINT, Size: uint32(unsafe.Sizeof(unix.PerfEventAttr{})),
			Bits: unix.PerfBitExcludeKernel | unix.PerfBitExcludeHv, Bp_type: readOrWrite,
			Ext1: uint64(uintptr(unsafe.Pointer(&memory[3]))), Ext2: 1,
		}, 0, -1, -1, 0)
		if err != nil {
			t.Skipf("no hardware watchpoints here: %v", err)
		}
		defer func() { assert.NoError(t, unix.Close(watchpoint)) }()
		touches := func() (n uint64) {
			_, err := unix.Read(watchpoint, unsafe.Slice((*byte)(unsafe.Pointer(&n)), 8))
			require.NoError(t, err)
			return n
		}

		m, e, o := lib.MutexAt(unsafe.Pointer(&memory[0])), lib.EventAt(unsafe.Pointer(&memory[1])), lib.OnceFlagAt(unsafe.Pointer(&memory[2]))
		m.Lock()
		m.TryLock()
		m.LockTimed(time.Microsecond, 0)
		m.Unlock()
		e.WaitTimed(time.Microsecond, false)
		e.Notify()
		require.NoError(t, o.Do(func() error { return nil }))
		assert.True(t, !m.IsLocked() && e.IsSet() && o.Done())
		assert.Equal(t, []uint8{0, 1, 4}, []uint8{m.Bits(), e.Bits(), o.Bits()})
		assert.Zero(t, touches())

		atomic.LoadUint32((*uint32)(unsafe.Pointer(&memory[0])))
		assert.Positive(t, touches(), "the watchpoint works")
	})
}
