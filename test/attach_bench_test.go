package test

import (
	"cmp"
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/dev/need"
	"github.com/pysync/pysync/internal/native/dl"
)

// BenchmarkAttach uses PYSYNC_LIBPYTHON, or else the test interpreter that PYSYNC_PYTHON names, or else 3.14.
// With 300,000 live objects, it compares an empty Attach to a bare PyEval_RestoreThread and PyEval_SaveThread
// through purego, and an Attach of one small statement outside Pin to one inside.
func BenchmarkAttach(b *testing.B) {
	path := os.Getenv("PYSYNC_LIBPYTHON")
	if path == "" {
		path = need.Python(b, cmp.Or(os.Getenv("PYSYNC_PYTHON"), "3.14")).Lib
	}
	lib, err := pysync.Open(path)
	require.NoError(b, err)
	require.NoError(b, lib.Initialize())
	require.NoError(b, lib.Run("big = {i: [i] for i in range(300_000)}\ndef small(): x = [1, 2, 3]"))
	symbol := func(name string) uintptr {
		address, err := lib.Symbol(name)
		require.NoError(b, err)
		return address
	}
	restore, save, call := symbol("PyEval_RestoreThread"), symbol("PyEval_SaveThread"), symbol("PyObject_CallNoArgs")
	var small uintptr
	require.NoError(b, lib.Attach(func(*pysync.Thread) { small = global(lib, "small") }))

	const batch = 1000 // short turns, so that all meet the same noise
	var bare, emptyInside, emptyOutside, smallInside, smallOutside float64
	timed := func(spent *float64, fn func()) {
		begun := b.Elapsed()
		for range batch {
			fn()
		}
		*spent += float64(b.Elapsed() - begun)
	}
	attaching := func(fn func(*pysync.Thread)) func() {
		return func() {
			if err := lib.Attach(fn); err != nil {
				b.Fatal(err)
			}
		}
	}
	empty, statement := attaching(func(*pysync.Thread) {}), attaching(func(*pysync.Thread) { dl.Call(call, small) })
	for b.Loop() {
		require.NoError(b, lib.Pin(func() {
			state := callC(lib, "PyGILState_GetThisThreadState")
			timed(&bare, func() { dl.Call(restore, state); dl.Call(save) })
			timed(&emptyInside, empty)
			timed(&smallInside, statement)
		}))
		timed(&emptyOutside, empty)
		timed(&smallOutside, statement)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(bare/float64(b.N*batch), "bare-ns")
	b.ReportMetric(emptyInside/bare, "pinned/bare")
	b.ReportMetric(emptyOutside/bare, "unpinned/bare")
	b.ReportMetric(smallOutside/smallInside, "statement-unpinned/pinned")
}
