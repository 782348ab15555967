package test

import (
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/hangs"
	"github.com/pysync/pysync/internal/dev/pythons"
	"github.com/pysync/pysync/internal/dev/watch"
)

// gilKeeper starts Python as most bindings do, and goes on in Go with the GIL.
var gilKeeper = newHost("keeps the GIL", func(lib *pysync.Library) error {
	runtime.LockOSThread()
	callC(lib, "Py_InitializeEx", 0)
	const crowd = 8
	attached := watch.Start(crowd, func(int) { _ = lib.Attach(func(*pysync.Thread) {}) })
	var r *hangs.Report
	for r == nil || len(r.GILWaiters) < crowd && !lib.FreeThreaded() {
		<-start(func() { r = hangs.Snapshot() })
	}
	want := fmt.Sprint("OS thread ", callC(lib, "PyThread_get_thread_native_id"))
	if !strings.Contains(r.String(), want) {
		return fmt.Errorf("no %s in:\n%v", want, r)
	}
	fmt.Print(r, "inside: ", len(r.Attached), "\n")
	if !lib.FreeThreaded() {
		fmt.Println("asked by the holder:", hangs.Snapshot().GILHolders[0].Name)
	}
	return lib.Attach(func(t *pysync.Thread) { t.Detach(func() { <-attached }) }) // a remedy in docs/hangs.md
})

func TestHangReportNamesABindingThatKeepsTheGIL(t *testing.T) {
	forPythons(t, func(t *testing.T, p pythons.Python) {
		output, end := gilKeeper.run(t, p)
		require.Equal(t, "exit status 0", end, output)
		assert.Regexp(t,
			`\n  OS thread \d+(, the main thread)? \(probably goroutine 1\) holds the GIL.*:\n.*test\.init`, output)
		assert.Contains(t, output, "has to call PyEval_SaveThread")
		if !p.FreeThreaded {
			assert.Regexp(t,
				`^the GIL: 8 waiting\n(?s:.*)waits to attach \(and 7 more from the same place\):\n`+
					`.*\(\*Library\)\.Attach`, output)
			assert.Contains(t, output, "inside: 0\nasked by the holder: goroutine 1\n")
		}
	})
}

func TestHangReportNamesAPythonThreadThatKeepsTheGIL(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		entered, release := make(chan uintptr), make(chan struct{})
		require.NoError(t, expose(lib, "stay", func() {
			state := callC(lib, "PyGILState_Ensure")
			entered <- callC(lib, "PyThread_get_thread_ident")
			<-release
			callC(lib, "PyGILState_Release", state)
		}))
		ended := start(func() {
			assert.NoError(t, lib.Run("import threading; t = threading.Thread(target=stay); t.start(); t.join()"))
		})
		ident := watch.Recv(t, "the thread", entered)
		r := hangs.Snapshot()
		close(release)
		watch.Recv(t, "the thread to end", ended)
		// Until then, a later report would share the answer to this one.
		watch.Until(t, "Python to answer", func() bool { return hangs.Snapshot().PythonError == "" })
		require.Len(t, r.GILHolders, 1, "%v", r)
		assert.Equal(t, fmt.Sprintf("Python thread %#x", ident), r.GILHolders[0].Name)
	})
}
