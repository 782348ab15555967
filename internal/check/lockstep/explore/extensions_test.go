//go:build pysync_explore

package explore

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/sched"
)

// searchFile searches text as the command does with no flag.
func searchFile(t *testing.T, text string) *Report {
	t.Helper()
	opts := withFile(t, reference(t, ""), text)
	opts.Depth = Budgeted
	return run(t, opts)
}

func deadlockOf(t *testing.T, text string) *Finding {
	t.Helper()
	findings := searchFile(t, text).Findings
	require.Len(t, findings, 1, text)
	require.Equal(t, fault.Deadlock, findings[0].Kind, text)
	return findings[0]
}

func passesOnEverySchedule(t *testing.T, text string) *Report {
	t.Helper()
	report := searchFile(t, text)
	assert.Empty(t, report.Findings, text)
	assert.Equal(t, Complete, report.Result, text)
	assert.Equal(t, report.Programs[0].Sides, report.Programs[0].EverySchedule, text)
	return report
}

// Each is a model-written sketch of a public report. It deadlocks with those waits, and is
// sound once the first text is replaced by the second.
func TestDeadlocksThatExtensionAuthorsHaveReported(t *testing.T) {
	for name, c := range map[string]struct{ text, from, to, waits string }{
		"pybind11 4877: a wait that keeps the GIL": {
			`gil: yes
			t1: lock m forever; detach; attach; unlock m
			t2: lock m forever; unlock m`,
			" forever", "",
			"T1 waits for the GIL, which T2 holds; T2 waits for m, which T1 holds",
		},
		"numpy 28577: a reader waits attached for a writer that stops the world": {
			`native: cache
			writer: wlock cache; stop-world; start-world; wunlock cache
			reader: rlock cache; runlock cache`,
			" rlock cache", " detach; rlock cache; attach",
			"T1 waits for T2 to stop; T2 waits for cache, which T1 holds",
		},
		"cpython 112275: a fork while another thread holds a lock": {
			`main: fork; lock a; unlock a
			worker: lock a; unlock a`,
			"fork;", "lock a; fork; unlock a;",
			"T1 waits for a, which T2 holds, but the fork has ended T2",
		},
		"DearPyGui 2581: two calls take the context's mutex and the GIL in opposite orders": {
			`gil: yes; native: context
			render: detach; lock context; attach; unlock context
			user: lock context; increment items; unlock context`,
			"user: lock context", "user: detach; lock context; attach",
			"T1 waits for the GIL, which T2 holds; T2 waits for context, which T1 holds",
		},
		"icechunk 563: a reader blocks on a store whose writer has lost the GIL": {
			`gil: yes; native: store
			writer: wlock store; detach; attach; wunlock store
			reader: rlock store; runlock store`,
			" rlock store; runlock store", " detach; rlock store; runlock store; attach",
			"T1 waits for the GIL, which T2 holds; T2 waits for store, which T1 holds",
		},
		"PyO3 973: a lazy static imports a module, and is repaired by letting both threads import": {
			`gil: yes; native: api
			t1: do api { detach; attach; store module 1 }; assert module == 1
			t2: do api { detach; attach; store module 1 }; assert module == 1`,
			"do api { detach; attach;", "detach; attach; do api {",
			"T1 waits for the GIL, which T2 holds; T2 waits for api, which T1 holds",
		},
		"PyO3 4764: an error is formatted, which may switch threads, under the lock of an output": {
			`gil: yes; native: output
			t1: lock output; detach; attach; unlock output
			t2: lock output; unlock output`,
			"lock output; detach; attach;", "detach; attach; lock output;",
			"T1 waits for the GIL, which T2 holds; T2 waits for output, which T1 holds",
		},
		"duckdb 10854: a destructor joins a worker that has a Python object to release": {
			`gil: yes; native: quit exited
			main: notify quit; wait exited
			worker: detach; wait quit; attach; notify exited`,
			"wait exited", "detach; wait exited; attach",
			"T1 waits for exited; T2 waits for the GIL, which T1 holds",
		},
		"openrave 1509: a thread sleeps inside a with block on a recursive mutex": {
			`gil: yes; native: env
			t1: recursive-lock env; detach; attach; lock env; unlock env; unlock env
			t2: lock env; unlock env`,
			"t2: lock env; unlock env", "t2: detach; lock env; unlock env; attach",
			"T1 waits for the GIL, which T2 holds; T2 waits for env, which T1 holds",
		},
		"threadpoolctl 239: the loader calls Python back under its lock, and a backtrace wants that lock": {
			`gil: yes; native: loader
			scan: detach; lock loader; repeat 2 { attach; increment found; detach }; unlock loader; attach
			numpy: lock loader; unlock loader`,
			"repeat 2 { attach; increment found; detach }; unlock loader; attach",
			"unlock loader; attach; increment found 2",
			"T1 waits for the GIL, which T2 holds; T2 waits for loader, which T1 holds",
		},
		"pywin32 649: the holder of a global lock waits for a third thread, which needs the GIL": {
			`gil: yes; native: com asked served
			user: lock com; unlock com
			exiting: detach; lock com; notify asked; wait served; unlock com; attach
			main: detach; wait asked; attach; notify served`,
			"user: lock com; unlock com", "user: detach; lock com; unlock com; attach",
			"T1 waits for com, which T2 holds; T2 waits for served; T3 waits for the GIL, which T1 holds",
		},
		"libmav-python 11: a receiver runs a callback under the connection's mutex": {
			`gil: yes; native: connection
			receiver: detach; lock connection; attach; load handler; detach; unlock connection; attach
			user: lock connection; store handler 1; unlock connection`,
			"user: lock connection; store handler 1; unlock connection",
			"user: detach; lock connection; store handler 1; unlock connection; attach",
			"T1 waits for the GIL, which T2 holds; T2 waits for connection, which T1 holds",
		},
		"gaffer 2765: a setter waits for the tasks that it cancels, which are running Python": {
			`gil: yes; native: tasks
			ui: add tasks 2; spawn; detach; attach; store cancelled 1; wait tasks
			t2: detach; attach; done tasks
			t3: done tasks`,
			"wait tasks", "detach; wait tasks; attach",
			"T1 waits for tasks; T2 waits for the GIL, which T1 holds; T3 waits for the GIL, which T1 holds",
		},
		"cpython 87135: a daemon hangs at shutdown with a lock that a finalizer takes": {
			`gil: yes; native: log
			main: finalize; lock log; unlock log
			daemon writer: detach; lock log; attach; unlock log`,
			"attach; unlock log", "unlock log; attach",
			"T1 waits for log, which T2 holds; T2 waits for the interpreter, which T1 has finalized",
		},
	} {
		t.Run(name, func(t *testing.T) {
			assert.Equal(t, c.waits, deadlockOf(t, c.text).Waits)
			passesOnEverySchedule(t, strings.ReplaceAll(c.text, c.from, c.to))
		})
	}
}

func TestTheManualsMistakesAndRepairs(t *testing.T) {
	page, err := os.ReadFile("../../../../docs/programs.md")
	require.NoError(t, err)
	_, section, _ := strings.Cut(string(page), "## Three usual mistakes")
	section, _, _ = strings.Cut(section, "\n## ")
	files := regexp.MustCompile("(?s)```\n(.*?)```").FindAllStringSubmatch(section, -1)
	require.Len(t, files, 6)
	for i := 0; i < len(files); i += 2 {
		deadlockOf(t, files[i][1])
		passesOnEverySchedule(t, files[i+1][1])
	}
}

func TestATraceShowsWhoHoldsTheGILAndWhoWaitsForIt(t *testing.T) {
	f := deadlockOf(t, "gil: yes\nnative: m\nt1: lock m; detach; attach; unlock m\nt2: lock m; unlock m")
	assert.Equal(t, "m=3 GIL=T2 (waiting: T1)", f.C[len(f.C)-1].State)
	assert.Len(t, f.Twin, f.Common())
	assert.Equal(t, f.Example, deadlockOf(t, f.File).Example, "the printed file has both settings")
}

func TestWhatAGILChanges(t *testing.T) {
	const update = "t1: increment x; join; assert x == 2\nt2: increment x"
	assert.NotEmpty(t, searchFile(t, update).Findings)
	assert.True(t, passesOnEverySchedule(t, "gil: yes\n"+update).GIL)

	// It also orders memory, so the relaxed load that asks whether m is locked is not stale.
	passesOnEverySchedule(t, "gil: yes\nt1: lock m; store x 1; store x 2\nt2: if equals x 2 { is-locked m expect ok }")
	passesOnEverySchedule(t, "gil: yes\nt1: lock m; detach; attach; unlock m\nt2: is-locked m; lock m; unlock m")

	for _, text := range []string{
		"t1: begin a; is-locked a expect ok; end",
		"t1: stop-world; store x 1; detach; attach; store x 0; start-world\nt2: assert x == 0",
	} {
		passesOnEverySchedule(t, text)
		assert.NotEmpty(t, searchFile(t, "gil: yes\n"+text).Findings, "such a build compiles this to nothing: "+text)
	}
}

func TestANativeWaitKeepsTheThreadsSection(t *testing.T) {
	const text = "t1: begin a; lock m; unlock m; end\nt2: lock m; begin a; end; unlock m"
	passesOnEverySchedule(t, text)
	f := deadlockOf(t, "native: m\n"+text)
	assert.Equal(t, "T1 waits for m, which T2 holds; T2 waits for a, which T1 holds", f.Waits)
}

func TestAForkEndsTheThreadsThatHaveBeenSpawned(t *testing.T) {
	report := passesOnEverySchedule(t, "main: fork; store x 1\nworker: assert x == 0")
	assert.Len(t, report.Outcomes, 2)
	assert.Contains(t, report.Outcomes[0].Threads, "Load(x) is cut off by the fork")

	passesOnEverySchedule(t, "main: lock a; spawn; unlock a; fork; join\nt2: lock a; unlock a\nt3: lock a; unlock a")
	passesOnEverySchedule(t, "main: fork; spawn; join; assert x == 1\nchild: store x 1")
}

func TestAThreadThatAForkEndsKeepsTheGIL(t *testing.T) {
	for _, worker := range []string{"store x 1", "store x 1; load x", "detach; load x; attach"} {
		f := deadlockOf(t, "gil: yes\nmain: detach; fork; attach\nworker: "+worker)
		assert.Equal(t, "T1 waits for the GIL, which T2 holds, but the fork has ended T2", f.Waits)
		assert.True(t, slices.ContainsFunc(f.C, func(l sched.Line) bool { return l.Text == "is cut off by the fork" }))

		passesOnEverySchedule(t, "gil: yes\nmain: fork; detach; attach\nworker: "+worker)
	}
	passesOnEverySchedule(t, "gil: yes\nmain: spawn; wait e; detach; fork; attach\n"+
		"daemon worker: detach; notify e; wait never; attach")
	passesOnEverySchedule(t, "main: detach; fork; attach; stop-world; start-world\nworker: store x 1; load x")
}

func TestAReaderWaitsForTheWriterAheadOfIt(t *testing.T) {
	f := deadlockOf(t, "native: rw\nt1: rlock rw; rlock rw; runlock rw; runlock rw\nt2: wlock rw; wunlock rw")
	assert.Equal(t, "T1 waits for rw, which T2 waits to write; T2 waits for rw, which T1 holds", f.Waits)

	f = deadlockOf(t, "main: rlock rw; spawn; fork; rlock rw\nworker: wlock rw")
	assert.Equal(t, "T1 waits for rw, which T2 waits to write, but the fork has ended T2", f.Waits)
}
