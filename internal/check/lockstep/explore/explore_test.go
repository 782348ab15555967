//go:build pysync_explore

package explore

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/cpython"
	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/common/sched"
	"github.com/pysync/pysync/internal/check/lockstep/worker"
)

func TestMain(m *testing.M) {
	if len(os.Args) == 2 && os.Args[1] == "worker" {
		if err := worker.Serve(); err != nil {
			panic(err)
		}
		return
	}
	m.Run()
}

// options returns a search of the chosen programs on a release in the user's cache.
func options(t *testing.T, version, only string) Options {
	if err := worker.Supported(); err != nil {
		t.Skip(err)
	}
	source, ok := cpython.Cached(version)
	if !ok {
		t.Skipf("CPython %s is not in the cache: run \"pysync fetch --release %[1]s --to DIR\"", version)
	}
	self, err := os.Executable()
	require.NoError(t, err)
	return Options{Source: source, Worker: []string{self, "worker"}, Preemptions: 2, Only: regexp.MustCompile(only)}
}

func reference(t *testing.T, only string) Options {
	return options(t, cpython.Reference().Version, only)
}

// patched puts text at the top of a copy of lock.c.
func patched(t *testing.T, only, text string) Options {
	opts, dir := reference(t, only), filepath.Join(t.TempDir(), "a patched copy")
	require.NoError(t, os.CopyFS(dir, os.DirFS(opts.Source)))
	file := filepath.Join(dir, "Python", "lock.c")
	original, err := os.ReadFile(file)
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(file, append([]byte(text+"\n"), original...), 0o644))
	t.Setenv("PYSYNC_CACHE", t.TempDir())
	opts.Source, opts.CFlags = dir, []string{"-O0"}
	return opts
}

func run(t *testing.T, opts Options) *Report {
	t.Helper()
	report, err := Run(t.Context(), opts)
	require.NoError(t, err)
	return report
}

func TestReferenceAgreesWhateverTheNumberOfWorkers(t *testing.T) {
	opts := reference(t, "")
	opts.Preemptions, opts.Filter = 1, func(p *program.Program) bool { return !p.Mixed }
	opts.CFlags = []string{"-Wall", "-Wextra", "-Werror"}
	opts.Workers = 1
	one := run(t, opts)
	assert.Empty(t, one.Findings)
	assert.Equal(t, Complete, one.Result)
	assert.Equal(t, cpython.Reference().Version, one.Release)
	for _, count := range []Count{one.LockStep, one.TwinOnly, one.COnly} {
		assert.Positive(t, count.Schedules)
		assert.Equal(t, count.Programs, count.Finished)
	}
	opts.Workers = 3
	assert.Equal(t, one.Programs, run(t, opts).Programs)
}

// A reader can see the reset before AfterFork has made a step.
func TestAfterForkEndsTheWriteWhenItIsCalled(t *testing.T) {
	opts := reference(t, "^seq/stalled-fork$")
	opts.Preemptions = 3
	report := run(t, opts)
	assert.Empty(t, report.Findings)
	assert.Equal(t, Complete, report.Result)
}

func TestFindsBothBugsOfTheOlderRelease(t *testing.T) {
	opts := options(t, "3.13.5", "")
	opts.Filter = func(p *program.Program) bool { return len(p.Threads) == 2 && p.Sides() == program.Both }
	report := run(t, opts)
	require.Equal(t, Different, report.Result)
	var differences []*Finding
	var faults []string
	for _, f := range report.Findings {
		if f.Class == fault.Difference {
			differences = append(differences, f)
		} else {
			faults = append(faults, f.Blames+": "+f.Summary)
		}
	}
	require.Len(t, differences, 2)

	// gh-135871: a try-lock that loses a race goes on to spin.
	tryLock := differences[0]
	assert.Contains(t, tryLock.Summary, "in TryLock(a)")
	assert.True(t, slices.ContainsFunc(tryLock.C[tryLock.Common():], func(l sched.Line) bool {
		return l.Text == "yields 40 times"
	}))

	// gh-148820: a signal ends a raw mutex's wait while the waiter is still linked.
	raw := differences[1]
	assert.Equal(t, "is interrupted by a signal", raw.C[raw.Common()-1].Text)
	assert.Equal(t, "sleep", raw.Twin[raw.Common()].Kind)
	assert.Contains(t, faults, "c: a semaphore is used after it is destroyed")

	for _, f := range report.Findings {
		opts.Replay = f.Replay
		again := run(t, opts)
		require.Len(t, again.Findings, 1)
		assert.Equal(t, f.Example, again.Findings[0].Example)
	}
	for _, f := range differences {
		fixed := reference(t, "")
		fixed.Replay = f.Replay
		again := run(t, fixed)
		require.Equal(t, Complete, again.Result)
		assert.Len(t, again.Replayed.C, again.Replayed.Common())
	}
}

func TestSubjectThatDiesIsAFinding(t *testing.T) {
	for code, want := range map[string]string{
		"abort()":                "SIGABRT",
		"*(volatile int *)8 = 0": "SIGSEGV",
		"exit(0)":                "the process ends: exit status 0",
		"for (;;) {}":            "hangs",
	} {
		t.Run(want, func(t *testing.T) {
			opts := patched(t, "^(seq/two|event/two)$", "#undef sched_yield\n#define sched_yield() "+code)
			opts.Workers = 1
			report := run(t, opts)
			require.Equal(t, Different, report.Result)
			require.Len(t, report.Findings, 1)
			f := report.Findings[0]
			assert.Equal(t, "crash c seq/two", fmt.Sprint(f.Class, " ", f.Blames, " ", f.Program))
			assert.Contains(t, f.Summary, want)
			assert.Greater(t, len(f.C), 2)
			assert.Equal(t, len(f.C)-1, f.Common(), "the traces agree up to the crash")
			assert.Equal(t, 1, report.LockStep.Finished)
		})
	}
}

func TestSubjectMayPrint(t *testing.T) {
	report := run(t, patched(t, "^mutex/two$", "#include <stdio.h>\n"+
		"#undef PyTime_MonotonicRaw\n#define PyTime_MonotonicRaw(now) (puts(\"}\"), fflush(stdout), "+
		"perror(\"here\"), PyTime_MonotonicRaw(now))"))
	assert.Equal(t, Complete, report.Result)
	assert.Equal(t, "unpinned", report.Release)
}

func TestAnAtomicThatUpstreamDoesNotUseYetIsStillAStep(t *testing.T) {
	report := run(t, patched(t, "^seq/two$",
		"static int16_t yields;\n#undef sched_yield\n#define sched_yield() _Py_atomic_add_int16(&yields, 1)"))
	require.Equal(t, Different, report.Result)
	assert.Contains(t, report.Findings[0].Summary, "C adds 1 to other memory")
}

func TestCompilerErrorIsNotAFinding(t *testing.T) {
	_, err := Run(t.Context(), patched(t, "", "#error this patch is unfinished"))
	assert.ErrorContains(t, err, "this patch is unfinished")
}

func TestWorkerThatCannotStartIsNotAFinding(t *testing.T) {
	opts := reference(t, "")
	opts.Worker = []string{"sh", "-c", "echo out of order >&2"}
	_, err := Run(t.Context(), opts)
	assert.ErrorContains(t, err, "out of order")
}

func TestCancelledSearchIsCutShort(t *testing.T) {
	opts := reference(t, "^mix/")
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	opts.Preemptions = MaxPreemptions
	opts.Progress = func(p Progress) {
		if p.Schedules > 0 {
			cancel()
		}
	}
	report, err := Run(ctx, opts)
	require.NoError(t, err)
	assert.Equal(t, CutShort, report.Result)
	assert.Empty(t, report.Findings)
	assert.Positive(t, report.LockStep.Schedules)

	opts.Source = patched(t, "", strings.Repeat("\n", 3)).Source
	report, err = Run(ctx, opts)
	require.NoError(t, err)
	assert.Equal(t, CutShort, report.Result, "even before the C is compiled")
}
