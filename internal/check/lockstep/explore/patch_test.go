//go:build pysync_explore

package explore

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/check/common/fault"
)

const (
	lockC = "Python/lock.c"
	lotC  = "Python/parking_lot.c"
)

// edited compares the reference with a copy. An edit is a file, a pattern and its replacement.
func edited(t *testing.T, only string, edits ...[3]string) Options {
	base := reference(t, "").Source
	opts := patched(t, only, "// Every line moves.")
	for _, e := range edits {
		file, pattern := filepath.Join(opts.Source, e[0]), regexp.MustCompile(e[1])
		text, err := os.ReadFile(file)
		require.NoError(t, err)
		require.True(t, pattern.Match(text), e[1])
		require.NoError(t, os.WriteFile(file, pattern.ReplaceAll(text, []byte(e[2])), 0o644))
	}
	opts.Base, opts.Passes = base, WithoutOrders
	return opts
}

func unreached(report *Report) (lines []string) {
	for _, l := range report.Base.Unreached {
		lines = append(lines, fmt.Sprintf("%s, %s: %s", l.Tree, l.Reason, regexp.MustCompile(`\w+`).FindString(l.Text)))
	}
	return lines
}

func TestCommentsAndLayoutAreNoChange(t *testing.T) {
	report := run(t, edited(t, "^event/two$",
		[3]string{lockC, ` == `, "==/* is */"}, [3]string{lotC, `(?m)^ +`, "\t"},
		[3]string{lotC, `\) \{\n`, ")\r\n{\r\n"}))
	assert.Empty(t, unreached(report))
	assert.Equal(t, Complete, report.Result)
}

func TestPatchThatNothingRanIsUnreached(t *testing.T) {
	opts := edited(t, "^mutex/(two|timed|flags)$",
		[3]string{lockC, `SwitchToThread`, "Sleep"},
		[3]string{lockC, `PyTime_t endtime`, "if (timeout == 12345) {\nflags = 0;\n}\nv += 0;\n$0"},
		[3]string{lotC, `(?s)_Py_FatalErrorFormat\(__func__,\s+"unexpected.*?;`, ""},
		[3]string{
			"Include/internal/pycore_lock.h",
			`return PY_LOCK_ACQUIRED|#endif\s*/\* !Py_INTERNAL_LOCK_H|#ifndef Py_BUILD_CORE`, "#define FRESH 1\n$0",
		},
		[3]string{"Include/internal/pycore_lock.h", `uint8_t expected = _Py_UNLOCKED`, "$0 + 0"})
	report := run(t, opts)
	assert.Empty(t, report.Findings)
	assert.Equal(t, Unreached, report.Result)
	assert.Subset(t, unreached(report), []string{
		"new, not used: define", "new, not compiled: Sleep", "new, not run: flags",
		"base, not compiled: SwitchToThread", "base, not run: _Py_FatalErrorFormat",
	})
	assert.NotContains(t, unreached(report), "new, not run: v")

	opts.AllowUnreached = true
	allowed := run(t, opts)
	assert.Equal(t, Complete, allowed.Result)
	assert.Equal(t, report.Base.Unreached, allowed.Base.Unreached)
}

func TestClocksAreToldApart(t *testing.T) {
	const toRealTime, readsRealTime = `(sem_clockwait\([^,]*, )CLOCK_MONOTONIC`, `PyTime_MonotonicRaw`
	wait, read := [3]string{lotC, toRealTime, "${1}CLOCK_REALTIME"}, [3]string{lotC, readsRealTime, "PyTime_TimeRaw"}
	for want, edits := range map[fault.Kind][][3]string{
		fault.GivesUpEarly: {wait}, fault.Oversleeps: {read}, fault.StepsDiffer: {wait, read},
	} {
		t.Run(fmt.Sprint(want), func(t *testing.T) {
			report := run(t, edited(t, "^(mutex|event)/timed$", edits...))
			require.NotEmpty(t, report.Findings)
			assert.Equal(t, want, report.Findings[len(report.Findings)-1].Kind)
			result := Different
			if len(edits) == 2 {
				result = Equivalent
			}
			assert.Equal(t, result, report.Result)
		})
	}
}

func TestSpinWithoutAYieldIsNoLivelock(t *testing.T) {
	pause := [3]string{lockC, `sched_yield\(\)`, `__asm__ volatile("" ::: "memory")`}
	opts := edited(t, `^(seq/two|mutex/timed\+spin|raw/two|event/two)$`, pause,
		// Other shapes: a failing CAS, two words in turn, and an end of its own.
		[3]string{
			lockC, `(?s)_PyRawMutex_LockSlow\(.*?\{`,
			"$0 for (uintptr_t free = 0; !_Py_atomic_compare_exchange_uintptr(&m->v, &free, 1);) free = 0; if " +
				"(m) return;",
		},
		[3]string{
			lockC, `(?s)\nPyEvent_WaitTimed\(.*?\{`,
			"$0 static uint8_t other; for (int n = 0; n < 20 && !(_Py_atomic_load_uint8(&evt->v) & 1); n++) " +
				"_Py_atomic_load_uint8(&other);",
		})
	opts.Passes, opts.AllowUnreached = 0, true
	report := run(t, opts)
	assert.Equal(t, []string{"difference trees"}, kindsOf(report.Findings))
	assert.Equal(t, Equivalent, report.Result)

	// Each turn of a loop is a place to preempt and to read a stale value, so few must do.
	for _, p := range report.Programs {
		if p.Name == "seq/two" {
			assert.Less(t, p.Orders.Schedules, uint64(20_000), "the base has about 7,000")
		}
	}

	// It is one when no other thread is left to end it.
	kinds, _ := faultsOf(t, opts, "t1: raw-lock m; spawn\nt2: raw-lock m")
	assert.Contains(t, kinds, fault.Livelock)
}
